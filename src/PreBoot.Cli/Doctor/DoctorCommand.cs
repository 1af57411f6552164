using System.CommandLine;
using PreBoot.Doctor;

namespace PreBoot.Cli;

internal static class DoctorCommand
{
    public static Command Create(Terminal terminal)
    {
        var root = new Option<string>("--root")
        {
            Description = "Examine the system under this folder, and read nothing outside it.",
            HelpName = "DIR",
        };
        root.Validators.Add(PathArgument.RefuseEmpty);
        var strict = new Option<bool>("--strict") { Description = "Fail on warnings too, and so whenever it could not check." };
        var json = new Option<bool>("--json") { Description = "Print the diagnosis as JSON." };
        var command = new DocumentedCommand(
            "doctor",
            "Tell which microcode this computer runs, has installed and will load at its next boot. It changes nothing.",
            new Example("Why did my microcode not load?", "preboot doctor"),
            new Example("Examine the host from a container", "preboot doctor --root /host"),
            new Example("For monitoring", "preboot doctor --strict --json"))
        {
            root,
            strict,
            json,
        };
        command.SetAction(parsed =>
        {
            var diagnosis = Diagnosis.Of(parsed.GetValue(root) ?? "/", parsed.GetValue(strict));
            if (parsed.GetValue(json))
            {
                terminal.Out.WriteLine(diagnosis.ToJson());
            }
            else
            {
                new DoctorView(terminal.Results, diagnosis).Write();
            }

            return diagnosis.Ok ? ExitStatus.Good : ExitStatus.CheckFailed;
        });
        return command;
    }
}
