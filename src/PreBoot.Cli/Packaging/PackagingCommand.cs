using System.CommandLine;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>What the commands that read microcode files have in common.</summary>
internal abstract class PackagingCommand : DocumentedCommand
{
    protected PackagingCommand(Terminal terminal, string name, string description, params IReadOnlyList<Example> examples)
        : base(name, description, examples)
    {
        Terminal = terminal;
        SetAction(Run);
    }

    protected Terminal Terminal { get; }

    protected abstract int Run(ParseResult parsed);

    protected static Argument<string[]> NewPaths() => new("PATH")
    {
        Description = "Files or folders, or - for standard input. The format is recognised by content.",
        Arity = ArgumentArity.OneOrMore,
        Validators = { PathArgument.RefuseOptions },
    };

    protected static Argument<string> NewPath(string name, string description) =>
        new(name) { Description = description, Validators = { PathArgument.RefuseOptions } };

    public static Option<bool> NewFlag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    protected static Option<bool> NewJsonFlag() => NewFlag("--json", "Print JSON.");

    /// <summary>2 if patches may be missing, 1 if some are damaged, and otherwise 0.</summary>
    protected static int StatusOf(PatchSet set) =>
        !set.IsWhole ? ExitStatus.BadInput
        : set.Findings.Any(finding => finding.Severity == Severity.Error) ? ExitStatus.CheckFailed
        : ExitStatus.Good;

    /// <summary>Writes findings after the results so far, which matters where both streams go to one place.</summary>
    protected void Report(IEnumerable<Finding> findings)
    {
        Terminal.Flush();
        Terminal.Report(findings);
    }
}
