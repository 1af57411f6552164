using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// Xen's <c>ucode=[integer | scan=bool | builtin=bool, nmi=bool, digest-check=bool]</c>. Later words override earlier ones.
/// </summary>
internal sealed record UcodeOption
{
    /// <summary>The module to load from; negative counts from the end, and 0 is none.</summary>
    public int Module { get; private init; }

    public bool Scans { get; private init; }

    public bool UsesBuiltin { get; private init; } = true;

    public bool LoadsInNmi { get; private init; } = true;

    public bool ChecksDigests { get; private init; } = true;

    public bool AllowsSame { get; private init; }

    /// <summary>What Xen does not understand, and skips.</summary>
    public IReadOnlyList<string> Invalid { get; private init; } = [];

    public static UcodeOption Parse(string commandLine, KernelBuild build) => commandLine
        .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
        .TakeWhile(word => word != "--")
        .Where(word => word.StartsWith("ucode=", StringComparison.Ordinal))
        .SelectMany(word => word["ucode=".Length..].Split(','))
        .Aggregate(new UcodeOption(), (option, item) => option.With(item, build));

    // Xen's booleans: "name", "no-name", or "name=value".
    private static (string Name, bool Value)? Boolean(string item) => item.Split('=', 2) switch
    {
        [['n', 'o', '-', .. var name]] => (name, false),
        [var name] => (name, true),
        [var name, "1" or "yes" or "on" or "true" or "enable"] => (name, true),
        [var name, "0" or "no" or "off" or "false" or "disable"] => (name, false),
        _ => null,
    };

    private static int? Integer(string item)
    {
        bool isNegative = item.StartsWith('-');
        if (Hex.ParseOrDecimal(item.AsSpan(isNegative ? 1 : 0)) is not (<= int.MaxValue and ulong number))
        {
            return null;
        }

        return isNegative ? -(int)number : (int)number;
    }

    private UcodeOption With(string item, KernelBuild build)
    {
        bool hasOneSource = build.Has(Traits.HasOneSource);
        if (Integer(item) is { } module)
        {
            return this with { Module = module, Scans = Scans && !hasOneSource };
        }

        return Boolean(item) switch
        {
            ("nmi", bool isOn) => this with { LoadsInNmi = isOn },
            ("digest-check", bool isOn) when build.Has(Traits.ChecksDigests) => this with { ChecksDigests = isOn },
            ("allow-same", bool isOn) when build.Has(Traits.HasAllowSame) => this with { AllowsSame = isOn },
            ("builtin", bool isOn) => this with { UsesBuiltin = isOn },
            ("scan", bool isOn) => this with { Scans = isOn, Module = hasOneSource ? 0 : Module },

            // The older parser takes any other word for a module number, which comes out as 0.
            _ => this with { Invalid = [.. Invalid, item], Module = hasOneSource ? Module : 0 },
        };
    }
}
