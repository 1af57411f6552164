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
        IsRecognized = FlashDescriptor.Recognizes(file.Span) | ReadVolumes() | Cbfs.ReadAll(file.Span, this);
        areas.Sort((a, b) => a.Extent.Offset.CompareTo(b.Extent.Offset));
    }

    /// <summary>How much of the file lies below 4 GiB.</summary>
    public int MappedLength { get; }

    /// <summary>Whether there is a descriptor, a firmware volume or a CBFS.</summary>
    public bool IsRecognized { get; }

    /// <summary>The content of each microcode file, ascending.</summary>
    public IReadOnlyList<FlashArea> Areas => areas;

    public IReadOnlyList<Finding> Findings => findings;

    public void AddArea(string name, int offset, int length) =>
        areas.Add(areas.Count < MaxCount ? new(name, new(offset, length)) : throw OverLimit("microcode files"));

    public void ReportDamage(int offset, string what, string cause) => findings.AddDamage(new(source, offset), what, cause);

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
