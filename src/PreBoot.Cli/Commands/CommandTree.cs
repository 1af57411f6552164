using System.CommandLine;
using System.CommandLine.Help;

namespace PreBoot.Cli;

/// <summary>The commands of <c>preboot</c>.</summary>
internal static class CommandTree
{
    public static RootCommand Create(Terminal terminal)
    {
        var root = new RootCommand("Tells which microcode each processor ends up running, and why.")
        {
            BootCommand.Create(terminal),
            ExploreCommand.Create(terminal),
            new QemuCommand(terminal),
            new ExportCommand(terminal),
            new ListCommand(terminal),
            new VerifyCommand(terminal),
            new DiffCommand(terminal),
            DoctorCommand.Create(terminal),
            ModulesCommand.Create(terminal),
            MachineCommand.Create(terminal),
            SamplesCommand.Create(terminal),
            CompatibilityCommands.DescribeIucodeTool(),
            CompatibilityCommands.DescribeCpupdate(),
            CompatibilityCommands.DescribeMicrocodeCtl(),
            CompletionsCommand.Create(terminal),
            ManualCommand.Create(terminal),
            HelpCommand.Create(terminal),
        };
        HelpOption help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        return root;
    }

    /// <summary>The words that a user types to reach a command.</summary>
    public static string PathOf(Command command) =>
        command.Parents.OfType<Command>().FirstOrDefault() is { } parent ? $"{PathOf(parent)} {command.Name}" : "preboot";
}
