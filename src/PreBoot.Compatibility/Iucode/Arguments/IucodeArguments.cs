using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Reads <c>iucode_tool</c>'s command line, in which order matters.</summary>
internal sealed class IucodeArguments(IReadOnlyList<string> arguments, ToolConsole console, SystemChoice system)
{
    private const int MaxVerbosity = 5;

    private readonly OptionScanner scanner = new(arguments, KnownOptions(), IucodeTool.Misuse);
    private readonly IucodeOptions options = new();
    private InputType type = InputType.BySuffix;

    /// <exception cref="ToolFailure">The command line is wrong.</exception>
    public IucodeOptions Parse()
    {
        while (options.Information is null && scanner.TryRead(out string key, out string? value))
        {
            Apply(key, value);
        }

        return options;
    }

    // In the order in which the original lists the meanings of an ambiguous abbreviation.
    private static OptionSpec[] KnownOptions() =>
    [
        new('q', "quiet"), new('v', "verbose"), new('t', null, OptionValue.Required), new('s', null, OptionValue.Required),
        new('S'), new(null, "scan-system", OptionValue.Optional), new(null, "downgrade"), new(null, "no-downgrade"),
        new(null, "date-before", OptionValue.Required), new(null, "date-after", OptionValue.Required),
        new(null, "loose-date-filtering"), new(null, "strict-date-filtering"), new('l', "list"), new('L', "list-all"),
        new('k', "kernel", OptionValue.Optional), new('K', "write-firmware", OptionValue.Optional),
        new('w', "write-to", OptionValue.Required), new(null, "write-earlyfw", OptionValue.Required),
        new('W', "write-named-to", OptionValue.Required), new(null, "write-all-named-to", OptionValue.Required),
        new(null, "overwrite"), new(null, "no-overwrite"), new(null, "mini-earlyfw"), new(null, "normal-earlyfw"),
        new(null, "strict-checks"), new(null, "no-strict-checks"), new(null, "ignore-broken"), new(null, "no-ignore-broken"),
        new('h'), new('?', "help"), new(null, "usage"), new('V', "version"), SystemChoice.MachineOption, SystemChoice.RootOption,
    ];

    private void Apply(string key, string? value)
    {
        switch (key)
        {
            case OptionScanner.Operand: AddInput(value!); break;
            case "t": type = ParseType(value!); break;
            case "quiet": console.Verbosity = 0; break;
            case "verbose": console.Verbosity = Math.Min(console.Verbosity + 1, MaxVerbosity); break;
            case "strict-checks" or "no-strict-checks": options.IsStrict = key == "strict-checks"; break;
            case "ignore-broken" or "no-ignore-broken": options.IgnoresBroken = key == "ignore-broken"; break;

            case "s": AddRule(value!); break;
            case "S" or "scan-system": AddScan(value ?? "auto"); break;
            case "date-after": options.DateAfter = ParseDate(value!); break;
            case "date-before": options.DateBefore = ParseDate(value!); break;
            case "loose-date-filtering" or "strict-date-filtering": options.HasLooseDates = key == "loose-date-filtering"; break;
            case "downgrade" or "no-downgrade": options.Downgrades = key == "downgrade"; break;

            case "list": options.ListsSelected = true; break;
            case "list-all": options.ListsAll = true; break;
            case "kernel": options.Device = Once(options.Device, "-k", new(value)); break;
            case "write-to": options.BundleFile = Once(options.BundleFile, "-w", new(value)); break;
            case "write-earlyfw": options.EarlyArchive = Once(options.EarlyArchive, $"--{key}", new(value)); break;
            case "write-firmware": options.FirmwareFolder = Once(options.FirmwareFolder, "-K", new(value)); break;
            case "write-named-to": options.NamedFolder = Once(options.NamedFolder, "-W", new(value)); break;
            case "write-all-named-to": options.AllNamedFolder = Once(options.AllNamedFolder, $"--{key}", new(value)); break;
            case "overwrite" or "no-overwrite": options.Overwrites = key == "overwrite"; break;
            case "mini-earlyfw" or "normal-earlyfw": options.IsArchiveMinimal = key == "mini-earlyfw"; break;

            case "h" or "help": options.Information = IucodeHelp.Full; break;
            case "usage": options.Information = IucodeHelp.Usage; break;
            case "version": options.Information = IucodeHelp.Version; break;
            default: system.Apply(key, value!, scanner); break;
        }

        options.HasFilter |= key is "s" or "S" or "scan-system" or "date-after" or "date-before";
    }

    private T Once<T>(T? earlier, string option, T value)
        where T : class => earlier is null ? value : throw scanner.Misuse($"{option} option can be specified only once");

    private void AddInput(string path) => options.Inputs.Add(new(
        path switch
        {
            "" => throw new ToolFailure(IucodeTool.Failure, "could not add path '': Invalid argument"),
            [_, .., '/'] => path[..^1],
            _ => path,
        },
        type));

    private InputType ParseType(string letter) => letter switch
    {
        "a" => InputType.BySuffix,
        "b" => InputType.Binary,
        "d" => InputType.Dat,
        "r" => InputType.Recover,
        _ => throw scanner.Misuse($"unknown file type: '{letter}'"),
    };

    private void AddRule(string text)
    {
        if (text.TrimStart() == "!")
        {
            options.SelectsByDefault = false;
            return;
        }

        FilterRule rule = FilterRule.Parse(text) ?? throw scanner.Misuse($"invalid filter: '{text}'");
        options.Rules.Add(rule);
        options.SelectsByDefault &= !rule.Selects;
    }

    private void AddScan(string mode)
    {
        options.Scan = Once(options.Scan, "--scan-system", new(IsExact: false, options.Rules.Count));
        var text = CScanner.Of(mode);
        uint? number = text.ReadDecimal(max: 2);
        bool isExact = (text.SkipToEnd() ? number : null, mode.ToLowerInvariant()) switch
        {
            (0 or 1, _) or (_, "auto" or "fast") => false,
            (2, _) or (_, "exact") => true,
            _ => throw scanner.Misuse($"invalid --scan-system mode: '{mode}'"),
        };
        options.Scan = options.Scan with { IsExact = isExact };
    }

    // Any digits will do, such as 2000-00-00.
    private uint ParseDate(string date)
    {
        var text = CScanner.Of(date);
        return text.ReadDecimal(9999) is { } year && text.Skip('-') && text.ReadDecimal(99) is { } month && text.Skip('-')
            && text.ReadDecimal(99) is { } day && text.SkipToEnd()
            ? Convert.ToUInt32($"{year:d4}{month:d2}{day:d2}", 16)
            : throw scanner.Misuse($"invalid date: '{date}'");
    }
}
