using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads machine files, and the machines that are built in.</summary>
public static class MachineFile
{
    /// <summary>The built-in machine that boots when none is named.</summary>
    public const string DefaultName = "two-socket";

    internal const int Format = 1;

    /// <summary>The names of the built-in machines.</summary>
    public static IReadOnlyList<string> BuiltInNames { get; } = [DefaultName, "desktop", "hybrid-laptop", "amd-server"];

    /// <summary>Loads a built-in machine by name, or else a file. <c>-</c> is standard input.</summary>
    /// <exception cref="PreBootException">There is no such machine, or the file is wrong.</exception>
    public static MachineDefinition Load(string nameOrPath) => Parse(ReadText(nameOrPath), nameOrPath);

    /// <summary>Reads the text of a machine file.</summary>
    /// <param name="text">The TOML.</param>
    /// <param name="path">What errors call it, and what paths in it are relative to.</param>
    /// <exception cref="PreBootException">The text is wrong. The finding has the line and column.</exception>
    public static MachineDefinition Parse(string text, string path = "machine.toml") =>
        TomlDocument.Parse(text, path).Read(new MachineReader(path).Read);

    internal static string ReadText(string nameOrPath) =>
        BuiltInNames.FirstOrDefault(name => name.Equals(nameOrPath, StringComparison.OrdinalIgnoreCase)) is { } builtIn
            ? ReadResource($"{builtIn}.toml")
        : nameOrPath == "-" || Path.Exists(nameOrPath) ? ReadFile(nameOrPath)
        : throw MachineFileErrors.NoSuchMachine(nameOrPath);

    internal static string ReadResource(string name)
    {
        using var reader = new StreamReader(typeof(MachineFile).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    internal static void CheckFormat(TomlTable root)
    {
        if (root["format"] is { } value && value.AsInt(1, int.MaxValue) is > Format and int format)
        {
            throw MachineFileErrors.NewerFormat(value.Location, format);
        }
    }

    private static string ReadFile(string path)
    {
        ReadOnlySpan<byte> bytes = Directory.Exists(path) ? throw MachineFileErrors.NotAMachine(path, "a folder")
            : InputFile.Read(path).Span;
        return BundleParser.Recognizes(bytes) || InitrdReader.Recognizes(bytes)
            ? throw MachineFileErrors.NotAMachine(path, "microcode or an initrd")
            : TextFile.Decode(bytes, path);
    }
}
