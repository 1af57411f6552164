using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Why a machine file, or another TOML file of ours, is refused.</summary>
internal static class MachineFileErrors
{
    public static PreBootException Syntax(Location at, string cause) =>
        Error(FindingCode.TomlSyntax, at, "not valid TOML", cause.TrimEnd('.', ' ') + ".",
            "Mend the line; free text needs a # in front. 'preboot machine show desktop' prints a sound machine file.");

    public static PreBootException UnknownKey(Location at, string key, IReadOnlyList<string> known) =>
        Error(FindingCode.UnknownKey, at, $"unknown key '{key}'",
            known.FirstOrDefault(candidate => Spelling.IsNear(key, candidate)) is { } meant
                ? $"It looks like a slip for '{meant}'."
                : $"The keys here are {string.Join(", ", known)}.",
            "Correct the key or remove it. A key belongs to the last [[header]] above it.");

    public static PreBootException MissingKey(Location at, string key, string example) =>
        Error(FindingCode.MissingKey, at, $"missing key '{key}'", "The table that begins here needs it.", $"Add {example}.");

    public static PreBootException BadValue(Location at, string key, string found, string expected) =>
        Error(FindingCode.BadValue, at, $"bad value for '{key}'", $"It is {found}.", $"Make it {expected}.");

    public static PreBootException Contradiction(Location at, string summary, string cause, string remedy) =>
        Error(FindingCode.ContradictingKeys, at, summary, cause, remedy);

    public static PreBootException OverlappingRegisters(Location at, Location other) =>
        Error(FindingCode.OverlappingRegisters, at, "two registers overlap",
            $"This one has a byte in common with the one on line {other.Line}.",
            "Remove one of them, or lower the size of the one that begins first.");

    public static PreBootException NewerFormat(Location at, int format) =>
        Error(FindingCode.NewerFormat, at, $"format {format} is too new", $"This release reads format {MachineFile.Format}.",
            "Upgrade PreBoot.");

    public static PreBootException NoSuchMachine(string name) =>
        Error(FindingCode.NoSuchMachine, new Location(name), "no such machine",
            $"It is neither a file nor a built-in machine ({string.Join(", ", MachineFile.BuiltInNames)}).",
            "Check the name or the path.");

    public static PreBootException NotAMachine(string path, string what) =>
        Error(FindingCode.NotAMachine, new Location(path), "not a machine file", $"It was taken as MACHINE, and it is {what}.",
            "Put --microcode or --initrd in front of each such path.");

    private static PreBootException Error(string code, Location at, string summary, string cause, string remedy) =>
        new(new Finding(code, Severity.Error, summary, cause, remedy) { Location = at });
}
