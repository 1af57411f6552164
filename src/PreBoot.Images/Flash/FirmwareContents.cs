using PreBoot.Microcode;

namespace PreBoot.Images;

/// <param name="Volume">The volume.</param>
/// <param name="IsCompressed">Whether it lies inside a compressed section, so that firmware must unpack it into memory.</param>
internal sealed record VolumeEntry(FirmwareVolume Volume, bool IsCompressed);

/// <param name="File">The file.</param>
/// <param name="Volume">Where it is.</param>
/// <param name="Sections">Those that hold no others, unpacked.</param>
internal sealed record FileEntry(FfsFile File, VolumeEntry Volume, IReadOnlyList<FfsSection> Sections)
{
    /// <summary>The name that the build gave it, unless that was stripped.</summary>
    public string? Name => FfsSection.NameIn(Sections);

    /// <summary>What kept a part of it from being read.</summary>
    public IReadOnlyList<Finding> Findings { get; init; } = [];
}

/// <summary>
/// Every volume and file of a flash image or volume, with nested and compressed ones, in the order of the image.
/// </summary>
internal sealed class FirmwareContents
{
    private readonly List<VolumeEntry> volumes = [];
    private readonly List<FileEntry> files = [];
    private readonly List<Finding> findings = [];
    private readonly SectionReader reader;

    private FirmwareContents(string source)
    {
        Source = source;
        reader = new(findings);
    }

    public string Source { get; }

    public IReadOnlyList<VolumeEntry> Volumes => volumes;

    public IReadOnlyList<FileEntry> Files => files;

    /// <summary>What came out of each compressed section.</summary>
    public IReadOnlyList<BoundedBytes> Unpacked => reader.Unpacked;

    /// <summary>Damage, and the sections that could not be unpacked.</summary>
    public IReadOnlyList<Finding> Findings => findings;

    /// <exception cref="PreBootException">The image is over a limit.</exception>
    public static FirmwareContents Read(ReadOnlyMemory<byte> image, string source)
    {
        var contents = new FirmwareContents(source);
        contents.AddVolumes(image, new(source), depth: 0, isCompressed: false);
        return contents;
    }

    private void AddVolumes(ReadOnlyMemory<byte> bytes, PatchOrigin origin, int depth, bool isCompressed)
    {
        foreach (FirmwareVolume volume in FirmwareVolume.FindAll(bytes, origin, findings))
        {
            reader.Count(volume.Origin, depth);
            var entry = new VolumeEntry(volume, isCompressed);
            volumes.Add(entry);
            foreach (FfsFile file in volume.Files.Where(file => file.Type != FfsFile.PadType))
            {
                AddFile(file, entry, depth);
            }
        }
    }

    private void AddFile(FfsFile file, VolumeEntry volume, int depth)
    {
        int known = findings.Count;
        file.CheckData(findings);
        IReadOnlyList<FfsSection> sections = reader.Read(file, depth, volume.IsCompressed);
        files.Add(new(file, volume, sections) { Findings = findings[known..] });

        // Vendors also keep volumes in raw files and raw sections.
        if (!file.HasSections)
        {
            AddVolumes(file.Data, file.DataOrigin, depth + 1, volume.IsCompressed);
        }

        foreach (FfsSection section in sections.Where(each => each.Type is FfsSectionType.VolumeImage or FfsSectionType.Raw))
        {
            AddVolumes(section.Data, section.Origin, depth + 1, section.IsCompressed);
        }
    }
}
