namespace PreBoot.Compatibility;

/// <summary>The values of <c>-t</c>.</summary>
internal enum InputType
{
    BySuffix,
    Binary,
    Dat,

    /// <summary>Search any binary data for patches.</summary>
    Recover,
}

internal sealed record IucodeInput(string Path, InputType Type);

/// <summary>What an <c>iucode_tool</c> command line asks for.</summary>
internal sealed class IucodeOptions
{
    /// <summary>The help or the version. Asking for one ends the reading of the command line.</summary>
    public string? Information { get; set; }

    public List<IucodeInput> Inputs { get; } = [];

    public bool IsStrict { get; set; } = true;

    public bool IgnoresBroken { get; set; }

    /// <summary>The <c>-s</c> options, in order.</summary>
    public List<FilterRule> Rules { get; } = [];

    /// <summary>The <c>--scan-system</c> option.</summary>
    public ScanRequest? Scan { get; set; }

    /// <summary>Whether a signature that no rule names is selected.</summary>
    public bool SelectsByDefault { get; set; } = true;

    /// <summary>Whether any <c>-s</c>, <c>-S</c> or date was given.</summary>
    public bool HasFilter { get; set; }

    /// <summary>Binary-coded decimal, as <c>yyyymmdd</c>. The day itself is left out.</summary>
    public uint DateAfter { get; set; }

    /// <inheritdoc cref="DateAfter"/>
    public uint DateBefore { get; set; } = uint.MaxValue;

    public bool HasLooseDates { get; set; }

    public bool Downgrades { get; set; }

    public bool ListsSelected { get; set; }

    public bool ListsAll { get; set; }

    public Destination? Device { get; set; }

    public Destination? BundleFile { get; set; }

    public Destination? EarlyArchive { get; set; }

    public Destination? FirmwareFolder { get; set; }

    public Destination? NamedFolder { get; set; }

    public Destination? AllNamedFolder { get; set; }

    public bool Overwrites { get; set; }

    public bool IsArchiveMinimal { get; set; }

    public bool Writes => (Device ?? BundleFile ?? EarlyArchive ?? FirmwareFolder ?? NamedFolder ?? AllNamedFolder) is not null;
}

/// <param name="Path">Null for the default of <c>-k</c> or <c>-K</c>.</param>
internal sealed record Destination(string? Path);

/// <param name="IsExact">Whether to ask every processor, rather than take every stepping of one.</param>
/// <param name="RulesBefore">How many <c>-s</c> rules came first. Later ones override the scan.</param>
internal sealed record ScanRequest(bool IsExact, int RulesBefore);
