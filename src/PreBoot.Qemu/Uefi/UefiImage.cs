using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What must be known of an EDK II build to boot it and to follow its modules. All of it comes from the image.</summary>
internal sealed class UefiImage
{
    public const ulong Top = 1ul << 32;

    private const byte SmmCoreType = 0x0D;

    private readonly List<Module> modules = [];

    private UefiImage(ReadOnlyMemory<byte> bytes, string source, FirmwareContents contents)
    {
        (Bytes, Source) = (bytes, source);
        NeedsSmm = contents.Files.Any(entry => entry.File.Type == SmmCoreType);
        foreach (FileEntry entry in contents.Files)
        {
            if (entry.Sections.FirstOrDefault(section => section.Type is FfsSectionType.Pe32 or FfsSectionType.Te) is { } section
                && TryParse(section) is { } image)
            {
                modules.Add(new Module(entry, image));
            }
        }
    }

    public ReadOnlyMemory<byte> Bytes { get; }

    public string Source { get; }

    public bool NeedsSmm { get; }

    /// <summary>Whether it has its variable store in it, as OVMF.fd has and OVMF_CODE.fd has not.</summary>
    public bool HasVariables
    {
        get
        {
            const int FileSystemOffset = 16;
            var variableStore = new Guid("fff12b8d-7696-4c8b-a985-2747075b4f50");
            return Bytes.Span[FileSystemOffset..].StartsWith(variableStore.ToByteArray());
        }
    }

    /// <summary>
    /// The modules that run before there is memory to move them to, at the addresses that they were linked for.
    /// </summary>
    public IEnumerable<(string Name, PeImage Image)> ModulesInPlace =>
        from module in modules
        where module.Entry.File is { IsPeim: true } or { Type: FfsFile.SecCoreType } && module.Image.Headers.ImageBase != 0
        select (module.Name, module.Image);

    /// <summary>Null unless the image has a PEI core.</summary>
    /// <exception cref="PreBootException">It is over a limit.</exception>
    public static UefiImage? TryRead(ReadOnlyMemory<byte> bytes, string source)
    {
        FirmwareContents contents = FirmwareContents.Read(bytes, source);
        return contents.Files.Any(IsPeiCore) ? new UefiImage(bytes, source, contents) : null;
    }

    /// <summary>The name of a module that was found in memory. Release builds keep names in the volume alone.</summary>
    public string? NameOf(PeHeaders found) => modules.Find(module => AreAlike(module.Image.Headers, found))?.Name;

    /// <summary>The volume in which the PEI core looks for modules first.</summary>
    /// <exception cref="PreBootException">The image does not tell where that will be.</exception>
    public PeiVolume FindPeiVolume()
    {
        Module core = modules.Find(module => IsPeiCore(module.Entry))
            ?? throw new PreBootException(ChainFindings.CannotAddModule(Source, "Its PEI core cannot be read."));
        (FirmwareVolume volume, bool isCompressed) = core.Entry.Volume;
        PeHeaders headers = core.Image.Headers;
        if (!isCompressed && Bytes.Span.Overlaps(volume.Bytes.Span, out int inFlash))
        {
            return new PeiVolume(core.Entry.Volume, Top - (ulong)(Bytes.Length - inFlash), headers.Is64Bit);
        }

        // The build links each PEI module for the place where SEC will unpack it.
        ulong coreAddress = headers.ImageBase + (ulong)headers.Shift;
        if (!volume.Bytes.Span.Overlaps(core.Image.Bytes.Span, out int inVolume) || coreAddress < (ulong)inVolume)
        {
            throw new PreBootException(
                ChainFindings.CannotAddModule(Source, "Its PEI core is not linked for a place in its volume."));
        }

        return new PeiVolume(core.Entry.Volume, coreAddress - (ulong)inVolume, headers.Is64Bit);
    }

    private static bool IsPeiCore(FileEntry entry) => entry.File.Type == FfsFile.PeiCoreType;

    private static bool AreAlike(PeHeaders first, PeHeaders second) =>
        (first.Machine, first.EntryPoint) == (second.Machine, second.EntryPoint) && first.Sections.SequenceEqual(second.Sections);

    // Whether a damaged module can run is for the firmware to find out.
    private static PeImage? TryParse(FfsSection section)
    {
        try
        {
            return PeImage.Parse(section.Data, section.Origin);
        }
        catch (PreBootException)
        {
            return null;
        }
    }

    private sealed record Module(FileEntry Entry, PeImage Image)
    {
        public string Name => Entry.Name ?? Image.ModuleName ?? $"{Entry.File.Name}";
    }
}

/// <summary>A volume of PEI modules, and its address while they run.</summary>
internal sealed record PeiVolume(VolumeEntry Entry, ulong Address, bool Is64Bit);
