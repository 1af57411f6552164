namespace PreBoot.Doctor;

/// <summary>A file with a key and a value on each line, and comments that begin with <c>#</c>.</summary>
internal sealed class Settings
{
    private readonly ILookup<string, string> values;

    private Settings(string? text, params char[] separators) => values = (text ?? "")
        .Split('\n', StringSplitOptions.TrimEntries)
        .Where(line => !line.StartsWith('#'))
        .Select(line => line.Split(separators, 2, StringSplitOptions.TrimEntries))
        .Where(parts => parts.Length == 2)
        .ToLookup(parts => parts[0], parts => Unquote(parts[1]));

    public IEnumerable<string> Keys => values.Select(group => group.Key);

    /// <summary>The last value of a key.</summary>
    public string? this[string key] => values[key].LastOrDefault();

    /// <summary><c>key value</c>, as in a boot entry.</summary>
    public static Settings OfWords(string? text) => new(text, ' ', '\t');

    /// <summary><c>key=value</c>, as in a shell's configuration file or GRUB's environment block.</summary>
    public static Settings OfAssignments(string? text) => new(text, '=');

    public static string[] WordsOf(string? text) => (text ?? "").Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    public IEnumerable<string> All(string key) => values[key];

    private static string Unquote(string value) => value is ['"', .., '"'] or ['\'', .., '\''] ? value[1..^1] : value;
}
