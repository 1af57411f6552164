using PreBoot.Images;

namespace PreBoot.Fuzz;

/// <summary>The readers of PEI modules, and of the files around them.</summary>
internal static class ModuleTargets
{
    private static readonly PeHeaders Image = PeHeaders.Parse(PeWriter.Build(PeMachine.Ia32, 0, new byte[1024], "f"), new("f"));

    public static IReadOnlyList<Target> All { get; } =
    [
        new("PE and TE images", "module", 2, (bytes, _) => Use(Peim.Parse(bytes, "f"))),
        new("volume sections", "sections", 3, (bytes, _) => ReadSections(bytes)),
        new("symbols", "symbols", 1, (bytes, _) => ReadNames(bytes)),
    ];

    // A mutated file or volume would hardly ever pass its header's checksum.
    private static void ReadSections(byte[] sections)
    {
        byte[] file = FfsFile.Build(FfsFile.PeiAprioriName, FfsFile.PeimType, sections);
        byte[] volume = [.. new byte[FirmwareVolume.HeaderSize], .. file];
        FirmwareVolume.WriteHeader(volume, FirmwareVolume.FileSystem2);
        foreach (Peim module in Peim.AllIn(FirmwareContents.Read(volume, "f"), []))
        {
            Use(module);
        }
    }

    private static void Use(Peim module)
    {
        ModulesJson.Of(new([module], module.Pcds?.Tokens ?? [], []));
        module.Depex.Lacking(_ => false);
        module.Image.Headers.DebugPathInMemory(module.Image.LayOut(0x10_0000));
        PcdOverrides.Apply([module], ["1=1", "3={1}"]);
    }

    private static void ReadNames(byte[] bytes)
    {
        SymbolFile.Read(bytes, "f", Image)?.Find(Image.EntryPoint + 1);
        _ = PcdNames.ReadAutoGen(TextFile.Decode(bytes, "f")).Count();
    }
}
