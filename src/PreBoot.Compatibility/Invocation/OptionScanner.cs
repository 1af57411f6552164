namespace PreBoot.Compatibility;

internal enum OptionValue
{
    None,
    Required,

    /// <summary>It must be joined to the option: <c>-Kdir</c> or <c>--write-firmware=dir</c>.</summary>
    Optional,
}

/// <summary>An option, by its letter, its long name or both.</summary>
internal sealed record OptionSpec(char? Letter, string? Name = null, OptionValue Value = OptionValue.None)
{
    /// <summary>Set for options that the original lacks, so that they make none of its abbreviations ambiguous.</summary>
    public bool NeedsFullName { get; init; }

    /// <summary>The long name, or else the letter.</summary>
    public string Key => Name ?? Letter.ToString()!;

    public bool IsAbbreviatedBy(string start) => !NeedsFullName && Name?.StartsWith(start, StringComparison.Ordinal) == true;
}

/// <summary>Reads a command line in order, by the rules of GNU <c>getopt_long</c> and with its complaints.</summary>
internal sealed class OptionScanner(IReadOnlyList<string> arguments, OptionSpec[] options, int usageStatus)
{
    /// <summary>The key of an argument that is not an option.</summary>
    public const string Operand = "";

    private int position;
    private string letters = "";
    private bool areOptionsOver;

    /// <summary>Reads the next option or operand. False at the end.</summary>
    /// <exception cref="ToolFailure">The option is unknown or ambiguous, or its value is missing or unwanted.</exception>
    public bool TryRead(out string key, out string? value)
    {
        (key, value) = (Operand, null);
        if (letters.Length > 0)
        {
            (key, value) = ReadLetter();
            return true;
        }

        if (position == arguments.Count)
        {
            return false;
        }

        switch (arguments[position++])
        {
            case "--" when !areOptionsOver:
                areOptionsOver = true;
                return TryRead(out key, out value);
            case ['-', '-', .. string word] when !areOptionsOver:
                (key, value) = ReadWord(word);
                return true;
            case ['-', _, ..] cluster when !areOptionsOver:
                letters = cluster[1..];
                return TryRead(out key, out value);
            case var operand:
                value = operand;
                return true;
        }
    }

    public ToolFailure Misuse(string message) => new(usageStatus, message) { IsMisuse = true };

    private (string Key, string? Value) ReadLetter()
    {
        char letter = letters[0];
        string rest = letters[1..];
        OptionSpec option = Array.Find(options, known => known.Letter == letter) ?? throw Misuse($"invalid option -- '{letter}'");
        letters = option.Value == OptionValue.None ? rest : "";
        return (option.Key, option.Value switch
        {
            not OptionValue.None when rest.Length > 0 => rest,
            OptionValue.Required => TakeValue($"option requires an argument -- '{letter}'"),
            _ => null,
        });
    }

    private (string Key, string? Value) ReadWord(string word)
    {
        int equals = word.IndexOf('=', StringComparison.Ordinal);
        OptionSpec option = FindByName(equals < 0 ? word : word[..equals], word);
        return (option.Key, option.Value switch
        {
            OptionValue.None when equals >= 0 => throw Misuse($"option '--{option.Name}' doesn't allow an argument"),
            OptionValue.Required when equals < 0 => TakeValue($"option '--{option.Name}' requires an argument"),
            _ => equals < 0 ? null : word[(equals + 1)..],
        });
    }

    private OptionSpec FindByName(string name, string word) =>
        Array.Find(options, option => option.Name == name)
        ?? Array.FindAll(options, option => option.IsAbbreviatedBy(name)) switch
        {
            [] => throw Misuse($"unrecognized option '--{word}'"),
            [var only] => only,
            var several => throw Misuse(
                $"option '--{word}' is ambiguous; possibilities: "
                + string.Join(' ', several.Select(each => $"'--{each.Name}'"))),
        };

    private string TakeValue(string complaint) => position < arguments.Count ? arguments[position++] : throw Misuse(complaint);
}
