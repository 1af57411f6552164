using System.CommandLine;
using PreBoot.Microcode;
using PreBoot.Qemu;

namespace PreBoot.Cli;

/// <summary>The options of <c>qemu</c> that say how to run the guest.</summary>
internal sealed class RunOptions
{
    private const int SecondsInADay = 86_400;

    private readonly Option<string> until = new("--until")
    {
        Description = "Run until a line of the serial log matches, and not only until the guest has reported on its microcode.",
        HelpName = "REGEX",
    };

    private readonly Option<int> timeout = new("--timeout")
    {
        Description = "Give the guest up as hung after this long.",
        HelpName = "SECONDS",
        DefaultValueFactory = _ => QemuOptions.DefaultTimeoutSeconds,
        CustomParser = NumberOption.Parse(1, SecondsInADay),
    };

    private readonly Option<bool> plain = new("--plain") { Description = "Boot without the bridge. QEMU then drops every load." };

    private readonly Option<bool> allSites = new("--all-sites")
    {
        Description = "In Linux, Xen and UEFI, stop at every MSR access whose register is not plain to see. Much slower.",
    };

    private readonly Option<string> program = new("--qemu")
    {
        Description = "The QEMU to run.",
        HelpName = "PROGRAM",
        DefaultValueFactory = _ => QemuProgram.DefaultName,
    };

    private readonly Option<string[]> extra = new("--qemu-arg")
    {
        Description = "One more word for QEMU's command line, as in --qemu-arg=-m --qemu-arg=2G. May be repeated.",
        HelpName = "WORD",
    };

    private readonly Option<bool> verbose = new("--verbose") { Description = "Print QEMU's command line." };

    public IEnumerable<Option> All => [until, timeout, plain, allSites, program, extra, verbose];

    public QemuOptions Read(ParseResult parsed, Terminal terminal) => new()
    {
        Bridge = parsed.GetValue(plain) ? BridgeMode.Plain : parsed.GetValue(allSites) ? BridgeMode.AllSites : BridgeMode.Traced,
        Until = parsed.GetValue(until) is { } pattern ? QemuOptions.ParsePattern(pattern) : null,
        Timeout = TimeSpan.FromSeconds(parsed.GetValue(timeout)),
        Program = parsed.GetRequiredValue(program),
        ExtraArguments = parsed.GetValue(extra) ?? [],
        Starting = parsed.GetValue(verbose) ? words => terminal.Say(string.Join(' ', words.Select(PlainText.ShellWord))) : null,
    };
}
