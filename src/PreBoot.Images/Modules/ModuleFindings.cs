using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Why a PEI module was not found, or is none.</summary>
internal static class ModuleFindings
{
    public static Finding NotAModule(string source) =>
        Error(FindingCode.NotAPeiModule, source, "not a PEI module", "It is neither a PE or TE image nor a whole FFS file.",
            "Name the .efi that the build made, or a module of a flash image: IMAGE:NAME.");

    public static Finding WholeImage(string source, IReadOnlyList<string> names) =>
        Error(FindingCode.NotAPeiModule, source, "a whole firmware image, not one module",
            names.Count == 0 ? "It holds no PEI module." : $"It holds {Names.Join(names)}.",
            $"Name each module that is to run: --peim {PlainText.ShellWord($"{source}:NAME")}.");

    public static Finding NotAPeim(string source, string name, byte type)
    {
        string kind = type switch
        {
            FfsFile.SecCoreType => "the SEC core, whose work PreBoot does itself",
            FfsFile.PeiCoreType => "the PEI core, whose work PreBoot does itself",
            FfsFile.DriverType => "a DXE driver",
            _ => $"a file of type {Hex.Mask(type)}",
        };
        return Error(FindingCode.NotAPeiModule, source, $"{name} is not a PEI module", $"It is {kind}.",
            "Name a PEI module, or boot the whole firmware with preboot qemu --firmware.");
    }

    public static Finding NoCode(string source, Guid fileName) =>
        Error(FindingCode.NotAPeiModule, source, $"module {fileName} has no code", "Its file has no PE32 or TE section.",
            "Check the rule for PEIMs in the platform's FDF file.");

    public static Finding ForeignMachine(Peim module) =>
        Error(FindingCode.ForeignModule, module.Source, $"{module.Name} is not x86 code",
            $"Its machine type is {module.Image.Headers.Machine.Name}.", "Name a module that was built for IA32 or X64.");

    public static Finding NoModules(FirmwareContents contents) =>
        Error(FindingCode.NoPeiModules, contents.Source, "no PEI module in this file",
            contents.Volumes.Count == 0
                ? "It holds no firmware volume."
                : $"Its firmware volumes hold {Plural.Of(contents.Files.Count, "file")} of other kinds.",
            "Name the flash image with the code, such as OVMF_CODE.fd, or its PEI volume.");

    public static Finding NoSuchModule(string source, string name, IReadOnlyList<string> names) =>
        Error(FindingCode.NoSuchPeiModule, source, $"no PEI module is called '{name}'", $"The image holds {Names.Join(names)}.",
            names.FirstOrDefault(candidate => Spelling.IsNear(name, candidate)) is { } meant
                ? $"Did you mean {meant}?"
                : $"See them all with their GUIDs: preboot modules {PlainText.ShellWord(source)}");

    /// <param name="modules">Of one name and one image, with the usual one first.</param>
    public static Finding Ambiguous(IReadOnlyList<Peim> modules)
    {
        string source = modules[0].Source;
        string summary = $"{modules.Count} different modules are called {modules[0].Name}";
        if (modules.All(module => module.FileName == modules[0].FileName))
        {
            return Error(FindingCode.AmbiguousModule, source, summary, "They have the same GUID too, in different volumes.",
                "Name the one volume in place of the image, or the module's own file.");
        }

        return Error(FindingCode.AmbiguousModule, source, summary,
            string.Join(' ', modules.Select(module => $"{module.FileName} waits for {module.Depex}.")),
            $"Name one by its GUID: --peim {PlainText.ShellWord($"{source}:{modules[0].FileName}")}");
    }

    public static Finding UnfitSymbols(string file, Peim module, string cause) =>
        new(FindingCode.UnfitSymbols, Severity.Warning, $"not used for the function names of {module.Name}", cause,
            "Take it from the same build as the module, or remove it.")
        { Location = new(file) };

    public static Finding UnknownGuid(string option, string text, string? meant) =>
        new(FindingCode.UnknownGuid, Severity.Error, $"{option}: '{text}' is neither a GUID nor a name that PreBoot knows",
            "A GUID is written like f894643d-c449-42d1-8ea8-85bdd8c65bde, or as in a DEC file.",
            meant is null ? "Give the GUID from the package's DEC file." : $"Did you mean {meant}?");

    private static Finding Error(string code, string source, string summary, string cause, string remedy) =>
        new(code, Severity.Error, summary, cause, remedy) { Location = new(source) };
}
