using System.CommandLine;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Packaging;

namespace PreBoot.Cli;

internal sealed class DiffCommand : PackagingCommand
{
    private readonly Argument<string> oldPath = NewPath("OLD", "A file or folder, or - for standard input.");
    private readonly Argument<string> newPath = NewPath("NEW", "Another, in the same format or not.");
    private readonly SelectionOptions selection = new();
    private readonly Option<bool> strict =
        NewFlag("--strict", "Fail if a processor loses its patch, or gets an older or a modified one.");
    private readonly Option<bool> json = NewJsonFlag();
    private readonly Option<bool> markdown = NewFlag("--markdown", "Print Markdown, for release notes.");

    public DiffCommand(Terminal terminal)
        : base(
            terminal,
            "diff",
            "Compare two sets of microcode by the newest patch for each signature and platform.",
            new("Write release notes", "preboot diff old/intel-ucode new/intel-ucode --markdown"),
            new("See what a release would add to a firmware image", "preboot diff bios.rom intel-ucode"))
    {
        Add(oldPath);
        Add(newPath);
        selection.AddTo(this);
        Add(KernelRelease);
        Add(strict);
        Add(json);
        Add(markdown);
        Validators.Add(result =>
        {
            if (result.GetValue(json) && result.GetValue(markdown))
            {
                result.AddError("Give either --json or --markdown.");
            }
        });
    }

    protected override int Run(ParseResult parsed)
    {
        PatchFilter filter = selection.FilterOf(parsed, selection.MachineOf(parsed));

        // A patch that could not be read would show as removed.
        PatchSet before = Read(parsed, parsed.GetRequiredValue(oldPath)).EnsureWhole();
        PatchSet after = Read(parsed, parsed.GetRequiredValue(newPath)).EnsureWhole();
        Finding[] findings =
            [.. before.Findings, .. after.Findings, .. CheckSelection(filter, [.. before.Patches, .. after.Patches])];
        var diff = PatchDiff.OfSlots(filter.Apply(before.Patches), filter.Apply(after.Patches));
        bool passes = StatusOf(before) == ExitStatus.Good && StatusOf(after) == ExitStatus.Good
            && !(parsed.GetValue(strict) && diff.Changes.Any(change => change.IsRegression));
        if (parsed.GetValue(json))
        {
            Terminal.WriteJson(DiffJson.Of(passes, diff, findings), PatchDocuments.Default.DiffJson);
        }
        else if (parsed.GetValue(markdown))
        {
            DiffView.WriteMarkdown(Terminal.Out, diff);
        }
        else
        {
            DiffView.WriteTable(Terminal, diff);
        }

        Report(findings);
        return passes ? ExitStatus.Good : ExitStatus.CheckFailed;
    }
}
