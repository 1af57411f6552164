using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads one file: recognises each layer by its content and goes inward until it meets patches.</summary>
/// <remarks>A member's source is that of its container, a colon, and its own name.</remarks>
internal sealed class ContentReader
{
    /// <summary>Tables may name the same bytes again and again, so the total of all layers has a limit of its own.</summary>
    private const long MaxBytesVisited = 8L * Limits.FileSize;

    private readonly PatchSetBuilder found = new();
    private readonly bool isVerifying;
    private long bytesVisited;
    private int decompressedSize;
    private int depth;

    /// <summary>What to call the file if it turns out to hold no microcode.</summary>
    private string? knownFormat;

    private ContentReader(string source, bool isVerifying)
    {
        Source = source;
        this.isVerifying = isVerifying;
    }

    /// <summary>The name of the whole file.</summary>
    public string Source { get; }

    /// <param name="content">The file.</param>
    /// <param name="source">Its name.</param>
    /// <param name="isVerifying">Whether to judge the file as it stands, and not only as a source of patches.</param>
    public static PatchSet Read(ReadOnlyMemory<byte> content, string source, bool isVerifying)
    {
        var reader = new ContentReader(source, isVerifying);
        try
        {
            reader.Read(content, source);
        }
        catch (OutOfMemoryException exception)
        {
            throw new PreBootException(FileFindings.CannotRead(source, exception));
        }

        PatchSet set = reader.found.Build();
        if (set is { IsWhole: true, WithDamaged.Count: 0 })
        {
            reader.found.ReportUnreadable(reader.knownFormat is { } format
                ? ImageFindings.NoMicrocodeIn(source, format)
                : PatchFindings.NotMicrocode(new(source), content.Length));
            return reader.found.Build();
        }

        return set;
    }

    public void Read(ReadOnlyMemory<byte> bytes, string source) => Nest(bytes.Length, () => Recognize(bytes, source));

    /// <summary>Reads one layer further in. Damage to it is reported, and the layers around it carry on.</summary>
    public void Nest(int size, Action read)
    {
        bytesVisited += size;
        if (depth > Limits.Nesting || bytesVisited > MaxBytesVisited)
        {
            throw new PreBootException(depth > Limits.Nesting
                ? FileFindings.OverLimit(Source, $"more than {Limits.Nesting} layers of archives and compression")
                : FileFindings.OverLimit(Source, $"more than {ByteSize.Format(MaxBytesVisited)} in all its members"));
        }

        depth++;
        try
        {
            read();
        }
        catch (PreBootException exception) when (ImageFindings.IsDamage(exception.Findings[^1]))
        {
            found.ReportUnreadable(exception.Findings[^1]);
        }
        finally
        {
            depth--;
        }
    }

    /// <summary>Reads what must be patches and nothing else, and returns them.</summary>
    public PatchSet ReadBundle(ReadOnlyMemory<byte> bytes, string source)
    {
        PatchSet set = PatchSet.Parse(bytes, source);
        found.Add(set);
        return set;
    }

    /// <summary>Reads a file of an archive or a table, if its name or its first bytes make it worth a look.</summary>
    public void ReadMember(string name, ReadOnlyMemory<byte> bytes, string source)
    {
        if (name.Contains("microcode", StringComparison.Ordinal) || name.Contains("-ucode", StringComparison.Ordinal)
            || FirmwareNames.PromisesMicrocode(name) || PatchScanner.StartsWithPatch(bytes.Span))
        {
            Read(bytes, source);
        }
    }

    public Decompressed Decompress(ReadOnlyMemory<byte> bytes, PatchOrigin origin)
    {
        Decompressed result = Compression.Decompress(bytes, origin, Limits.DecompressedSize - decompressedSize);

        // Even an empty stream costs time.
        decompressedSize += Math.Max(result.Content.Length, 16 << 10);
        return result;
    }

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
        if (FitTable.Locate(span) is not null)
        {
            // Flash is known by its end, and may begin with anything.
            Search(bytes, source);
        }
        else if (BundleParser.Recognizes(span) || IntelHeader.IsSound(span) || IsNearlyIntel(span))
        {
            ReadBundle(bytes, source);
        }
        else if (Compression.Detect(span) != CompressionFormat.None || InitrdReader.Recognizes(span))
        {
            var initrd = new InitrdReader(this);
            initrd.Read(bytes, source);
            knownFormat = initrd.HasArchive ? "initrd" : knownFormat ?? "compressed file";
        }
        else if (ExecutableReader.Read(this, bytes, source) is { } executable)
        {
            knownFormat = executable;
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
        if (flash.HasLayout)
        {
            knownFormat = "flash image";
            found.Add(flash.Microcode);
            foreach (Finding finding in flash.Findings)
            {
                ReportPlacement(finding);
            }
        }
        else if (FirmwareNames.PromisesMicrocode(source)
            || (flash.Extents.Count > 0 && HasOnlyFillerAround(flash.Extents, bytes)))
        {
            ReadBundle(bytes, source);
        }
        else if (flash.Extents.Count > 0)
        {
            found.Add(flash.Microcode);
            found.Report(ImageFindings.FoundBySearch(source, flash.Microcode.WithDamaged.Count));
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
