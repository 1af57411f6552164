using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A TOML table that remembers which keys were asked for, so that every other key can be refused.</summary>
internal sealed class TomlTable(Location location)
{
    private readonly OrderedDictionary<string, (TomlValue Value, Location Key)> entries = new(StringComparer.OrdinalIgnoreCase);
    private readonly List<string> known = [];

    public Location Location { get; } = location;

    private IEnumerable<string> UnknownKeys => entries.Keys.Where(key => !known.Contains(key, StringComparer.OrdinalIgnoreCase));

    /// <summary>The value of an optional key.</summary>
    public TomlValue? this[string key]
    {
        get
        {
            known.Add(key);
            return Peek(key);
        }
    }

    public TomlValue? Peek(string key) => entries.TryGetValue(key, out var entry) ? entry.Value : null;

    public void Add(string key, Location at, TomlValue value)
    {
        if (!entries.TryAdd(key, (value, at)))
        {
            throw MachineFileErrors.Syntax(at, $"The key '{key}' is already set, on line {entries[key].Key.Line}.");
        }
    }

    /// <summary>The value of a key that must be there.</summary>
    public TomlValue Require(string key, string example)
    {
        if (this[key] is { } value)
        {
            return value;
        }

        // A misspelling is the likelier mistake, and has a better place to point at.
        string? near = UnknownKeys.FirstOrDefault(other => Spelling.IsNear(other, key));
        throw near is not null
            ? MachineFileErrors.UnknownKey(entries[near].Key, near, [key])
            : MachineFileErrors.MissingKey(Location, key, example);
    }

    /// <summary>Reads each table of an optional array of tables.</summary>
    public List<T> ReadEach<T>(string key, Func<TomlTable, T> read) =>
        [.. this[key]?.AsArray().Select(item => item.AsTable().Read(read)) ?? []];

    /// <summary>Reads the table, and refuses any key that the reader did not ask for.</summary>
    public T Read<T>(Func<TomlTable, T> read)
    {
        T result = read(this);
        return UnknownKeys.FirstOrDefault() is { } unknown
            ? throw MachineFileErrors.UnknownKey(entries[unknown].Key, unknown, [.. known.Distinct()])
            : result;
    }
}
