using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A named part of a flash file.</summary>
internal sealed record FlashArea(string Name, Extent Extent);

/// <summary>What the structures of a flash file say about where its microcode is kept.</summary>
internal sealed class FlashLayout
{
    private const int MaxCount = 1000;

    private readonly ReadOnlyMemory<byte> file;
    private readonly string source;
    private readonly List<FlashArea> areas = [];
    private readonly List<Finding> findings = [];

    public FlashLayout(ReadOnlyMemory<byte> file, string source)
    {
        this.file = file;
        this.source = source;
        MappedLength = FlashDescriptor.FindBiosEnd(file.Span, this) ?? file.Length;
        HasVolumes = ReadVolumes();
        IsRecognized = Cbfs.ReadAll(file.Span, this) || HasVolumes || FlashDescriptor.Recognizes(file.Span);
        areas.Sort((a, b) => a.Extent.Offset.CompareTo(b.Extent.Offset));
    }

    /// <summary>How much of the file lies below 4 GiB.</summary>
    public int MappedLength { get; }

    /// <summary>Whether there is a descriptor, a firmware volume or a CBFS.</summary>
    public bool IsRecognized { get; }

    public bool HasVolumes { get; }

    /// <summary>The areas that coreboot's flash map (FMAP) names. They may lie in each other.</summary>
    public IReadOnlyList<FlashArea> Map => field ??= Cbfs.ReadMap(file.Span);

    /// <summary>The content of each microcode file, ascending.</summary>
    public IReadOnlyList<FlashArea> Areas => areas;

    public IReadOnlyList<Finding> Findings => findings;

    public void AddArea(string name, int offset, int length) =>
        areas.Add(areas.Count < MaxCount ? new(name, new(offset, length)) : throw OverLimit("microcode files"));

    public void ReportDamage(int offset, string what, string cause) => findings.AddDamage(new(source, offset), what, cause);

    /// <summary>
    /// Whether an offset is in one of coreboot's read-write slots. The FIT is in the read-only part, so a slot's firmware loads
    /// its own patch.
    /// </summary>
    public bool IsInUpdatableSlot(long offset) =>
        Map.Any(area => area.Name is "FW_MAIN_A" or "FW_MAIN_B" && area.Extent.Contains(offset));

    /// <summary>
    /// Whether erased flash at an offset may be room for a patch. coreboot keeps such room as an area of its map.
    /// </summary>
    public bool MayHoldSlot(int offset) =>
        areas.Count == 0 || areas.Exists(area => area.Extent.Contains(offset)) || Map.Any(area => area.Extent.Offset == offset);

    /// <summary>Names whatever in a microcode file is neither a patch nor padding.</summary>
    public IEnumerable<Finding> FindLeftOvers(IReadOnlyList<Extent> patches) =>
        from area in areas
        from gap in area.Extent.Except(patches)
        let used = Trim(gap)
        where used.Length >= IntelHeader.Size
        select FlashFindings.LeftOver(new(source, used.Offset), area.Name, used.Length);

    /// <summary>The microcode files, and each run of patches outside them, ascending.</summary>
    public IEnumerable<FlashArea> RegionsAround(IReadOnlyList<Extent> patches)
    {
        List<Extent> runs = [];
        foreach (Extent patch in patches.Where(patch => !areas.Exists(area => area.Extent.Contains(patch.Offset))))
        {
            if (runs.Count > 0 && Trim(new(runs[^1].End, patch.Offset - runs[^1].End)).Length == 0)
            {
                runs[^1] = runs[^1] with { Length = patch.End - runs[^1].Offset };
            }
            else
            {
                runs.Add(patch);
            }
        }

        return areas.Concat(runs.Select(run => new FlashArea("patches outside any file", run)))
            .OrderBy(area => area.Extent.Offset);
    }

    /// <summary>Adds the microcode files of every volume. False if there is no volume.</summary>
    private bool ReadVolumes()
    {
        IReadOnlyList<FirmwareVolume> volumes = FirmwareVolume.FindAll(file, source, findings);
        foreach (FfsFile microcode in volumes.SelectMany(volume => volume.Files).Where(candidate => candidate.IsMicrocode))
        {
            AddArea($"file {microcode.Name}", (int)microcode.DataOrigin.Offset, microcode.Data.Length);
            microcode.CheckData(findings);
        }

        return volumes.Count > 0;
    }

    /// <summary>Takes the padding off both ends.</summary>
    private Extent Trim(Extent extent) =>
        extent.In(file).IndexOfAnyExcept((byte)0, (byte)0xFF) is >= 0 and int first
            ? new(extent.Offset + first, extent.In(file).LastIndexOfAnyExcept((byte)0, (byte)0xFF) - first + 1)
            : default;

    private PreBootException OverLimit(string what) => new(FileFindings.OverLimit(source, $"more than {MaxCount} {what}"));
}
