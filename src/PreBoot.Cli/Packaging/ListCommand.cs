using System.CommandLine;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Packaging;

namespace PreBoot.Cli;

internal sealed class ListCommand : PackagingCommand
{
    private readonly Argument<string[]> paths = NewPaths();
    private readonly SelectionOptions selection = new();
    private readonly Option<bool> json = NewJsonFlag();

    public ListCommand(Terminal terminal)
        : base(
            terminal,
            "list",
            "List every intact patch in bundles, initrds, objects, flash images or any other file.",
            new("List a release", "preboot list intel-ucode"),
            new("See what an initrd carries", "preboot list /boot/initrd.img --json"))
    {
        Add(paths);
        selection.AddTo(this);
        Add(KernelRelease);
        Add(json);
    }

    protected override int Run(ParseResult parsed)
    {
        PatchFilter filter = selection.FilterOf(parsed, selection.MachineOf(parsed));
        PatchSet set = Read(parsed, parsed.GetRequiredValue(paths));
        IReadOnlyList<Patch> patches = filter.Keep(set.Patches);
        Finding[] findings = [.. set.Findings, .. CheckSelection(filter, set.Patches)];
        int status = StatusOf(set);
        if (parsed.GetValue(json))
        {
            Terminal.WriteJson(ListJson.Of(status == ExitStatus.Good, patches, findings), PatchDocuments.Default.ListJson);
        }
        else
        {
            PatchListView.Write(Terminal, patches);
        }

        Report(findings);
        return status;
    }
}
