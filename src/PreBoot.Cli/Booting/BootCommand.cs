using System.CommandLine;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class BootCommand
{
    public static Command Create(Terminal terminal)
    {
        var command = new DocumentedCommand(
            "boot",
            "Emulate a boot, and report which microcode each processor ends up running.",
            new Example("Boot the default machine on synthetic samples", "preboot boot"),
            new Example("Boot a machine on a real release", "preboot boot desktop --microcode /lib/firmware/intel-ucode"),
            new Example("In CI", "preboot boot server.toml --microcode ucode/ --strict --junit boot.xml"));
        var inputs = new BootOptions();
        var outputs = new ReportOptions();
        inputs.AddTo(command);
        outputs.AddTo(command);
        command.SetAction(parsed =>
        {
            outputs.CheckFiles(parsed);
            Boot boot = inputs.Read(parsed);
            return outputs.Deliver(parsed, boot.Run(), terminal);
        });
        return command;
    }
}
