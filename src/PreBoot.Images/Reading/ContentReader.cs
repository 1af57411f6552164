using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads one file: recognises each layer by its content and goes inward until it meets patches.</summary>
/// <remarks>A member's source is that of its container, a colon, and its own name.</remarks>
/// <param name="fileName">The name of the whole file.</param>
/// <param name="isVerifying">Whether to judge the file as it stands, and not only as a source of patches.</param>
internal sealed class ContentReader(string fileName, bool isVerifying)
{
    private PatchSetBuilder found = new();

    public string Source => fileName;

    public ReadBudget Budget { get; private init; } = new(fileName);

    /// <summary>The kernel whose release folders count in a tarball; null for the running one.</summary>
    public string? Release { get; init; }

    /// <summary>The files of the tarballs that were met.</summary>
    public List<BootReading> Members { get; } = [];

    /// <summary>Those of the flash images that were met.</summary>
    public List<PatchSupply> FlashSupplies { get; } = [];

    /// <summary>The processors of a boot that no early archive has served yet. Null if all must be read in any case.</summary>
    public HashSet<CpuIdentity>? Unserved { get; set; }

    /// <summary>What to call the file if it turns out to hold no microcode.</summary>
    public string? KnownFormat { get; private set; }

    /// <summary>Whether the name or the first bytes make a file of an archive or a table worth a look.</summary>
    public static bool MayHoldMicrocode(string name, ReadOnlySpan<byte> start) =>
        name.Contains("microcode", StringComparison.Ordinal) || name.Contains("-ucode", StringComparison.Ordinal)
        || FirmwareNames.PromisesMicrocode(name) || PatchScanner.StartsWithPatch(start);

    /// <summary>Returns what a step finds, instead of adding it to what was found before. If it throws, that is lost.</summary>
    public PatchSet Collect(Action read)
    {
        PatchSetBuilder outer = found;
        found = new PatchSetBuilder();
        try
        {
            read();
            return found.Build();
        }
        finally
        {
            found = outer;
        }
    }

    public void Add(PatchSet set) => found.Add(set);

    public void Read(ReadOnlyMemory<byte> bytes, string source) => Nest(bytes.Length, () => Recognize(bytes, source));

    /// <summary>Reads one layer further in.</summary>
    public void Nest(int size, Action read)
    {
        Budget.Enter(size);
        try
        {
            Survive(read);
        }
        finally
        {
            Budget.Leave();
        }
    }

    /// <summary>Reports the damage that ends a step, so that the layers around it carry on.</summary>
    public void Survive(Action read)
    {
        try
        {
            read();
        }
        catch (PreBootException exception) when (ImageFindings.IsDamage(exception.Findings[^1]))
        {
            found.ReportUnreadable(exception.Findings[^1]);
        }
    }

    /// <summary>Reads what must be patches and nothing else.</summary>
    public void ReadBundle(ReadOnlyMemory<byte> bytes, string source)
    {
        var origin = new PatchOrigin(source);
        if (!BundleParser.HasHeader(bytes.Span))
        {
            found.ReportUnreadable(PatchFindings.NotMicrocode(origin, bytes.Length));
            return;
        }

        for (int offset = 0; offset < bytes.Length;)
        {
            if (CompressedText.LengthAt(bytes[offset..]) is { } length)
            {
                found.Report(PatchFindings.StrayBytes(origin.Advance(offset), length));
                offset += length;
            }
            else
            {
                offset += BundleParser.ParseOne(bytes[offset..], origin.Advance(offset), found);
            }
        }
    }

    /// <summary>Reads a tarball as the folder that it would unpack to.</summary>
    public void ReadTarball(ByteReader input, string source)
    {
        var tarball = new Tarball(input, source, Budget);
        (IReadOnlyList<BootReading> readings, PatchSet microcode) =
            new FolderReader(new FolderWalk(tarball, root: "", Release), ReadMember).Read();
        Members.AddRange(readings);
        KnownFormat = "tarball";

        // One without microcode is no damage to the folder or the initrd that it is in.
        found.Add(readings.Count > 0
            ? microcode
            : new([], [], [.. microcode.Findings.Where(finding => finding.Severity == Severity.Warning)], isWhole: true));

        BootReading? ReadMember(string path)
        {
            if (tarball.ContentOf(path) is not { } content)
            {
                return null;
            }

            var member = new ContentReader(tarball.NameOf(path), isVerifying) { Budget = Budget, Release = Release };
            return new([BootContent.Read(member, BootInput.Of(member.Source, content))], isVerifying);
        }
    }

    public Decompressed Decompress(ReadOnlyMemory<byte> bytes, PatchOrigin origin) =>
        Compression.Decompress(bytes, origin, Budget);

    public void ReportUnreadable(Finding error) => found.ReportUnreadable(error);

    /// <summary>Reports something that loses no patch.</summary>
    public void Report(Finding finding) => found.Report(finding);

    /// <summary>Reports a fault in where the patches are. They can still be read, so only verifying makes it an error.</summary>
    public void ReportPlacement(Finding fault) => found.Report(isVerifying ? fault : fault.AtMostWarning());

    /// <summary>Reports what only someone who verifies the file wants to hear.</summary>
    public void ReportIfVerifying(Finding finding)
    {
        if (isVerifying)
        {
            found.Report(finding);
        }
    }

    /// <summary>Searches bytes of no known format, and returns how many patches were there.</summary>
    public int SearchRemainder(ReadOnlyMemory<byte> bytes, PatchOrigin origin) => PatchScanner.Scan(bytes, origin, found).Count;

    /// <summary>
    /// Whether a header has one of its three telling fields wrong, which makes it damage and not another format.
    /// </summary>
    private static bool IsNearlyIntel(ReadOnlySpan<byte> bytes) =>
        bytes.Length < IntelHeader.Size
            ? bytes.StartsWith(IntelHeader.VersionOne)
            : new IntelHeader(bytes) is { Date.LooksGenuine: true } and ({ Version: 1 } or { LoaderRevision: 1 });

    private void Recognize(ReadOnlyMemory<byte> bytes, string source)
    {
        ReadOnlySpan<byte> span = bytes.Span;
        if (Tarball.Recognizes(span))
        {
            ReadTarball(new ByteReader(bytes), source);
        }
        else if (FitTable.Locate(span) is not null)
        {
            // Flash is known by its end, and may begin with anything.
            Search(bytes, source);
        }
        else if (BundleParser.Recognizes(span) || IntelHeader.IsSound(span) || IsNearlyIntel(span)
            || ForeignPatch.NameOf(span) is not null || CompressedText.LeadsBundle(bytes))
        {
            ReadBundle(bytes, source);
        }
        else if (BootContent.Recognizes(bytes))
        {
            var content = BootContent.Stream(this, new ByteReader(bytes), BootInput.Of(source, bytes));
            found.Add(new BootReading([content], isVerifying).Microcode);
            KnownFormat = content.Format;
            if (content.Image is not null)
            {
                ReportIfVerifying(InitrdFindings.PackedImage(source));
            }
        }
        else if (ExecutableReader.Read(this, bytes, source) is { } executable)
        {
            KnownFormat = executable;
        }
        else if (DatFile.Resembles(span))
        {
            ReadBundle(DatFile.Decode(span, source), source);
        }
        else
        {
            Search(bytes, source);
        }
    }

    private void Search(ReadOnlyMemory<byte> bytes, string source)
    {
        var flash = FlashImage.Parse(bytes, source);
        bool isPromised = FirmwareNames.PromisesMicrocode(source);
        if (flash.HasLayout)
        {
            KnownFormat = "flash image";
            found.Add(flash.Microcode);
            found.Add(flash.Compressed);
            FlashSupplies.AddRange(flash.Supplies);
            foreach (Finding finding in flash.Findings)
            {
                ReportPlacement(finding);
            }
        }
        else if (flash.Extents.Count == 0 && PackageFormat.Identify(bytes) is { } package && !isPromised)
        {
            KnownFormat = package.Name;
        }
        else if (isPromised || (flash.Extents.Count > 0 && HasOnlyFillerAround(flash.Extents, bytes)))
        {
            ReadBundle(bytes, source);
        }
        else if (flash.Extents.Count > 0)
        {
            found.Add(flash.Microcode);
            found.Report(PackageFormat.Identify(bytes)?.OnlySearched(source)
                ?? ImageFindings.FoundBySearch(source, flash.Microcode.WithDamaged.Count));
            if (InitrdReader.IsMeantAsEarlyArchive(bytes.Span))
            {
                ReportPlacement(ImageFindings.IgnoredByKernel(
                    source, Source, "The file does not begin with a newc archive, which cpio -H newc writes."));
            }
        }
    }

    // Then it is a bundle with a README or padding in it, and those deserve to be named.
    private static bool HasOnlyFillerAround(IReadOnlyList<Extent> patches, ReadOnlyMemory<byte> bytes) =>
        new Extent(0, bytes.Length).Except(patches).All(gap =>
            !gap.In(bytes).ContainsAnyExcept((byte)0, (byte)0xFF) || !gap.In(bytes).ContainsAnyInRange((byte)0, (byte)'\b'));
}
