using System.CommandLine;
using PreBoot.Images;

namespace PreBoot.Cli;

internal static class ModulesCommand
{
    public static Command Create(Terminal terminal)
    {
        var image = new Argument<string>("IMAGE")
        {
            Description = "A flash image, a firmware volume or one module's file, or - for standard input.",
            Validators = { PathArgument.RefuseOptions },
        };
        Option<bool> json = PackagingCommand.NewFlag("--json", "Print JSON.");
        var command = new DocumentedCommand(
            "modules",
            "List the PEI modules of a firmware image with what each waits for, and its PCD tokens with their defaults.",
            new Example("See what --peim and --pcd can name", "preboot modules OVMF_CODE_4M.fd"))
        {
            image,
            json,
        };
        command.SetAction(parsed =>
        {
            var listing = ModuleListing.Read(parsed.GetRequiredValue(image));
            if (parsed.GetValue(json))
            {
                terminal.WriteJson(ModulesJson.Of(listing), ModuleDocuments.Default.ModulesJson);
            }
            else
            {
                ModulesView.Write(terminal.Results, listing);
            }

            terminal.Flush();
            terminal.Report(listing.Findings);
            return listing.IsWhole ? ExitStatus.Good : ExitStatus.CheckFailed;
        });
        return command;
    }
}
