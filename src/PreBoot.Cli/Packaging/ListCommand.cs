using System.CommandLine;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

internal sealed class ListCommand : PackagingCommand
{
    private readonly Argument<string[]> paths = NewPaths();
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
        Add(json);
    }

    protected override int Run(ParseResult parsed)
    {
        PatchSet set = MicrocodeReader.Read(parsed.GetRequiredValue(paths));
        int status = StatusOf(set);
        if (parsed.GetValue(json))
        {
            Terminal.WriteJson(
                ListJson.Of(status == ExitStatus.Good, set.Patches, set.Findings), PatchDocuments.Default.ListJson);
        }
        else
        {
            PatchListView.Write(Terminal, set.Patches);
        }

        Report(set.Findings);
        return status;
    }
}
