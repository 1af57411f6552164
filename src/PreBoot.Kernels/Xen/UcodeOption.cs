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

    /// <summary>What Xen does not understand, and skips.</summary>
    public IReadOnlyList<string> Invalid { get; private init; } = [];

    public static UcodeOption Parse(string commandLine) => commandLine
        .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
        .TakeWhile(word => word != "--")
        .Where(word => word.StartsWith("ucode=", StringComparison.Ordinal))
        .SelectMany(word => word["ucode=".Length..].Split(','))
        .Aggregate(new UcodeOption(), (option, item) => option.With(item));

    // Xen's booleans: "name", "no-name", or "name=value".
    private static bool? Boolean(string item, string name) =>
        item == name ? true
        : item == $"no-{name}" ? false
        : !item.StartsWith($"{name}=", StringComparison.Ordinal) ? null
        : item[(name.Length + 1)..] switch
        {
            "1" or "yes" or "on" or "true" or "enable" => true,
            "0" or "no" or "off" or "false" or "disable" => false,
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

    private UcodeOption With(string item) =>
        Boolean(item, "nmi") is { } nmi ? this with { LoadsInNmi = nmi }
        : Boolean(item, "digest-check") is { } check ? this with { ChecksDigests = check }
        : Boolean(item, "builtin") is { } builtin ? this with { UsesBuiltin = builtin }
        : Boolean(item, "scan") is { } scan ? this with { Scans = scan, Module = 0 }
        : Integer(item) is { } module ? this with { Module = module, Scans = false }
        : this with { Invalid = [.. Invalid, item] };
}
