using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A part of flash that holds patches, and perhaps padding and empty slots.</summary>
/// <param name="Name">What it is: a file of a firmware volume, a CBFS file, or patches found outside both.</param>
/// <param name="Address">Where the processor sees its first byte.</param>
/// <param name="Length">In bytes.</param>
internal sealed record FlashRegion(string Name, ulong Address, int Length);

/// <summary>A firmware image as the processor sees it, and the microcode in it.</summary>
internal sealed class FlashImage
{
    public const ulong End = 1ul << 32;

    private FlashImage(ReadOnlyMemory<byte> file, string source)
    {
        var layout = new FlashLayout(file, source);
        Source = source;
        Bytes = file[..layout.MappedLength];

        var found = new PatchSetBuilder();
        List<Extent> extents = PatchScanner.Scan(file, new(source), found);
        Microcode = found.Build();

        List<Finding> findings = [.. layout.Findings, .. layout.FindLeftOvers(extents)];
        IReadOnlyList<FitTable> tables = FitTable.ReadAll(this, findings);
        findings.AddRange(FitCheck.Run(this, tables, layout));
        Fit = tables.Count > 0 ? tables[0] : null;
        Supplies = [.. tables.Select(SupplyOf), new($"{source} (uncompressed)", Microcode.Patches)];
        Compressed = layout.HasVolumes ? CompressedPatches.Find(file, source, Microcode, findings) : PatchSet.Empty;
        Findings = findings;
        HasLayout = layout.IsRecognized || Fit is not null || findings.Count > 0;
        Extents = extents;
        Regions =
        [
            .. layout.RegionsAround(extents)
                .Where(region => region.Extent.End <= Bytes.Length)
                .Select(region => new FlashRegion(region.Name, AddressOf(region.Extent.Offset), region.Extent.Length)),
        ];
    }

    public string Source { get; }

    /// <summary>
    /// What is mapped so as to end at 4 GiB: the file, up to the end of its BIOS region if it has a descriptor.
    /// </summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    /// <summary>The address of the first of <see cref="Bytes"/>.</summary>
    public ulong Address => End - (ulong)Bytes.Length;

    /// <summary>The Firmware Interface Table, of the top boot block, if the pointer leads to one.</summary>
    public FitTable? Fit { get; }

    /// <summary>Where the patches are, by ascending address.</summary>
    public IReadOnlyList<FlashRegion> Regions { get; }

    /// <summary>
    /// Every uncompressed patch, whether or not the FIT lists it, with any damage. Origins are offsets in the file.
    /// </summary>
    public PatchSet Microcode { get; }

    /// <summary>The patches inside compressed sections, which are at no address.</summary>
    public PatchSet Compressed { get; }

    /// <summary>What each FIT offers at reset, and what firmware can find without unpacking anything.</summary>
    public IReadOnlyList<PatchSupply> Supplies { get; }

    /// <summary>What is wrong around the patches: stale FIT entries, unlisted patches, damaged volumes.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>False if nothing marks the file as flash, so that it was merely searched.</summary>
    public bool HasLayout { get; }

    /// <summary>Where each patch or AMD container lies in the file.</summary>
    public IReadOnlyList<Extent> Extents { get; }

    /// <summary>Reads any bytes as flash. What is wrong with them is in the findings.</summary>
    /// <exception cref="PreBootException">They are over a limit.</exception>
    public static FlashImage Parse(ReadOnlyMemory<byte> file, string source) => new(file, source);

    public ulong AddressOf(long offset) => Address + (ulong)offset;

    private PatchSupply SupplyOf(FitTable fit)
    {
        HashSet<long?> listed =
            [.. fit.Entries.Where(entry => entry.IsMicrocode).Select(entry => (long?)fit.Block.OffsetOf(entry.Address))];
        return new($"{Source} ({fit.Name})", [.. Microcode.Patches.Where(patch => listed.Contains(patch.Origin.Offset))]);
    }
}
