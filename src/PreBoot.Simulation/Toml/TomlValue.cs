using System.Globalization;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A TOML value with its place in the file. Each conversion refuses with that place.</summary>
/// <param name="Key">The key that it stands under.</param>
/// <param name="Content">
/// A long, string, bool, list of values or table; null for a float or a date, which nothing here takes.
/// </param>
/// <param name="Location">Where it begins.</param>
internal sealed record TomlValue(string Key, object? Content, Location Location)
{
    public string AsText() => Content as string ?? throw Refuse("a string in quotes");

    public bool AsBoolean() => Content as bool? ?? throw Refuse("true or false");

    public TomlTable AsTable() => Content as TomlTable ?? throw Refuse($"a table, begun by [[{Key}]]");

    public IReadOnlyList<TomlValue> AsArray() =>
        Content as List<TomlValue>
            ?? throw Refuse(Content is TomlTable ? $"a list of tables, each begun by [[{Key}]]" : "a list in brackets");

    /// <summary>The items of a list, or the value alone.</summary>
    public IReadOnlyList<TomlValue> AsOneOrMore() => Content is List<TomlValue> { Count: 0 } ? throw Refuse("one value or more")
        : Content as List<TomlValue> ?? [this];

    public int AsInt(int min, int max) =>
        Content is long number && number >= min && number <= max
            ? (int)number
            : throw Refuse($"a whole number from {min} to {max}");

    public uint AsDword() =>
        AsUnsigned() is <= uint.MaxValue and var number ? (uint)number : throw Refuse("a 32-bit number such as 0x000506e3");

    public ulong AsQword() => AsUnsigned() ?? throw Refuse("a number such as 0xffff0000");

    /// <summary>A number, or <c>"ff-mm-ss"</c> as Intel's files are named.</summary>
    public CpuSignature AsSignature() =>
        (Content is string text ? CpuSignature.ParseFamilyModelStepping(text) : null) ?? new CpuSignature(AsDword());

    public T AsChoice<T>(params IReadOnlyList<(string Name, T Value)> choices)
    {
        foreach ((string name, T value) in choices)
        {
            if (name.Equals((Content as string)?.Trim(), StringComparison.OrdinalIgnoreCase))
            {
                return value;
            }
        }

        throw Refuse($"one of {string.Join(", ", choices.Select(choice => $"\"{choice.Name}\""))}");
    }

    public PreBootException Refuse(string expected) => MachineFileErrors.BadValue(Location, Key, Describe(), expected);

    // Reports give numbers as "0x…" strings, so people paste those; TOML's integers also stop at 63 bits.
    private ulong? AsUnsigned() => Content switch
    {
        long number when number >= 0 => (ulong)number,
        string text when Hex.HasPrefix(text) => Hex.Parse(text),
        _ => null,
    };

    private string Describe() => Content switch
    {
        long number => number is > 0xFFFF ? Hex.Number(number) : number.ToString(CultureInfo.InvariantCulture),
        string text => $"\"{(text.Length > 40 ? $"{text[..40]}…" : text)}\"",
        bool flag => flag ? "true" : "false",
        TomlTable => "a table",
        List<TomlValue> items => items.Count == 0 ? "an empty list" : "a list",
        _ => "a fraction or a date",
    };
}
