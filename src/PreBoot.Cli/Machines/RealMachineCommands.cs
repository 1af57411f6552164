using System.CommandLine;
using PreBoot.Hardware;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary><c>machine import</c> and <c>machine capture</c>.</summary>
internal static class RealMachineCommands
{
    public static Command CreateImport(Terminal terminal)
    {
        var dump = new Argument<string>("DUMP")
        {
            Description = "An AIDA64 or InstLatx64 CPUID dump, 'cpuid -r' output or /proc/cpuinfo; - for standard input.",
        };
        var command = new DocumentedCommand(
            "import",
            "Print a machine file for the machine that a dump was taken on.",
            new Example("Describe a machine from its dump", "preboot machine import dump.txt > my.toml"),
            new Example("Describe this one, with its CPUID leaves", "cpuid -r | preboot machine import - --cpuid"))
        {
            dump,
        };
        return Complete(
            command, terminal, (parsed, keepLeaves) => MachineImport.FromFile(parsed.GetRequiredValue(dump), keepLeaves));
    }

    public static Command CreateCapture(Terminal terminal)
    {
        var root =
            new Option<string>("--root") { Description = "Look for /proc, /sys and /dev under this folder.", HelpName = "DIR" };
        root.Validators.Add(PathArgument.RefuseEmpty);
        var command = new DocumentedCommand(
            "capture",
            "Print a machine file for this host. It needs no root.",
            new Example("Describe this host", "preboot machine capture > host.toml"))
        {
            root,
        };
        return Complete(
            command,
            terminal,
            (parsed, keepLeaves) => MachineImport.FromHost(new LinuxHost(parsed.GetValue(root) ?? "/"), keepLeaves));
    }

    private static Command Complete(Command command, Terminal terminal, Func<ParseResult, bool, ImportedMachine> import)
    {
        var cpuid = new Option<bool>("--cpuid") { Description = "Keep the CPUID leaves in the machine file." };
        command.Add(cpuid);
        command.SetAction(parsed =>
        {
            ImportedMachine machine = import(parsed, parsed.GetValue(cpuid));
            terminal.Out.Write(machine.Text);

            // On a terminal, the file's own comments already show them.
            terminal.Report(Console.IsOutputRedirected ? machine.Notes : []);
        });
        return command;
    }
}
