using System.CommandLine;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class BootCommand
{
    public static Command Create(Terminal terminal)
    {
        var show = new Option<string[]>("--show")
        {
            Description = "Print the final state below a path, such as /cpu/3 or /, instead of the report. May be repeated.",
            HelpName = "PATH",
        };
        var command = new DocumentedCommand(
            "boot",
            "Emulate a boot, and report which microcode each processor ends up running.",
            new Example("Boot the default machine on synthetic samples", "preboot boot"),
            new Example("Boot a machine on a real release", "preboot boot desktop --microcode /lib/firmware/intel-ucode"),
            new Example(
                "Run EDK II's own modules",
                "preboot boot desktop --peim OVMF_CODE_4M.fd:PcdPeim --peim OVMF_CODE_4M.fd:CpuMpPei"),
            new Example("Make a page to attach to a bug report", "preboot boot two-socket --html boot.html"),
            new Example("Read every processor's revision", "preboot boot --show '/cpu/*/microcode/revision'"),
            new Example("In CI", "preboot boot server.toml --microcode ucode/ --strict --junit boot.xml"));
        var inputs = new BootOptions();
        var outputs = new ReportOptions();
        inputs.AddTo(command);
        command.Add(show);
        outputs.AddTo(command, alsoPrints: show);
        command.SetAction(parsed =>
        {
            outputs.CheckFiles(parsed);
            Boot boot = inputs.Read(parsed) with { RecordsTrace = outputs.WantsTrace(parsed) };
            BootSession session = new BootPlan(boot).Run(boot.Schedule);
            BootReport report = session.Report();
            string replay = inputs.ReplayCommand(parsed, boot.Schedule);
            if (parsed.GetValue(show) is not [_, ..] paths)
            {
                return outputs.Deliver(parsed, report, terminal, replay);
            }

            List<StateNode> values = [.. paths.SelectMany(session.CaptureState().Find).Distinct()];
            bool asJson = outputs.WantsJson(parsed);
            return outputs.Deliver(parsed, report, terminal, replay, () => Show(values, report, asJson, terminal));
        });
        return command;
    }

    private static void Show(List<StateNode> values, BootReport report, bool asJson, Terminal terminal)
    {
        terminal.Report(report.Failures);
        if (asJson)
        {
            terminal.Out.WriteLine(StateJson.Serialize(report.Ok, values));
        }
        else
        {
            values.ForEach(value => terminal.Out.WriteLine(PlainText.Escape(value.ToString())));
        }
    }
}
