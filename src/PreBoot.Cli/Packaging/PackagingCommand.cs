using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Packaging;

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

    protected Option<string> KernelRelease { get; } = new("--kernel-release")
    {
        HelpName = "RELEASE",
        Description = "Read firmware folders as this Linux does, named as by uname -r, and not as the running one.",
    };

    public static bool IsGiven(CommandResult result, Option option) => result.GetResult(option) is { Implicit: false };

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

    /// <summary>Warns if the options leave nothing of what was read, or nothing for a processor that they name.</summary>
    protected static IEnumerable<Finding> CheckSelection(PatchFilter filter, IReadOnlyList<Patch> available)
    {
        IReadOnlyList<Patch> kept = filter.Keep(available);
        List<string> unserved = [.. filter.FindUnserved(kept)];
        return available.Count > 0 && (kept.Count == 0 || unserved.Count > 0)
            ? [ExportFindings.NothingShownFor(unserved, available.Count)]
            : [];
    }

    protected PatchSet Read(ParseResult parsed, params IEnumerable<string> paths) =>
        new PathReader(paths, isVerifying: false, parsed.GetValue(KernelRelease)).Microcode;

    /// <summary>Writes findings after the results so far, which matters where both streams go to one place.</summary>
    protected void Report(IEnumerable<Finding> findings)
    {
        Terminal.Flush();
        Terminal.Report(findings);
    }
}
