using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>How to run a guest.</summary>
public sealed record QemuOptions
{
    internal const int DefaultTimeoutSeconds = 120;

    /// <summary>Where the guest is stopped.</summary>
    public BridgeMode Bridge { get; init; }

    /// <summary>Runs until a line of the serial log matches, and not until the guest has reported.</summary>
    public Regex? Until { get; init; }

    /// <summary>When to give the guest up as hung.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(DefaultTimeoutSeconds);

    /// <summary>The QEMU to run: a path, or a name to look for in PATH.</summary>
    public string Program { get; init; } = QemuProgram.DefaultName;

    /// <summary>Further arguments for QEMU. They come last, so they override.</summary>
    public IReadOnlyList<string> ExtraArguments { get; init; } = [];

    /// <summary>Is told QEMU's arguments before it starts.</summary>
    public Action<IReadOnlyList<string>>? Starting { get; init; }

    /// <exception cref="PreBootException">It is no regular expression.</exception>
    internal static Regex ParsePattern(string pattern)
    {
        try
        {
            return new Regex(pattern, RegexOptions.None, matchTimeout: TimeSpan.FromSeconds(2));
        }
        catch (RegexParseException exception)
        {
            throw new PreBootException(QemuFindings.BadPattern(pattern, exception.Message));
        }
    }
}

/// <summary>Where the bridge stops a guest to answer its microcode MSRs.</summary>
public enum BridgeMode
{
    /// <summary>In Linux, Xen and UEFI modules, stop only where a microcode MSR's number is seen to go.</summary>
    Traced,

    /// <summary>Stop at every MSR access that is not plainly about another register.</summary>
    AllSites,

    /// <summary>No bridge: QEMU drops the loads.</summary>
    Plain,
}
