using System.CommandLine;
using PreBoot.Qemu;
using PreBoot.Simulation;
using Spectre.Console;

namespace PreBoot.Cli;

internal sealed class QemuCommand : DocumentedCommand
{
    private const string DefaultMachine = "desktop";

    private readonly Terminal terminal;
    private readonly Argument<string> machineName = MachineArgument.Create(DefaultMachine);
    private readonly GuestOptions guest = new();
    private readonly RunOptions run = new();
    private readonly ReportOptions outputs;
    private readonly Option<bool> strict = new("--strict") { Description = "Fail on warnings too." };
    private readonly Option<string> serial =
        new("--serial") { Description = "Also write the guest's serial log.", HelpName = "FILE" };

    public QemuCommand(Terminal terminal)
        : base(
            "qemu",
            "Boot real code under QEMU, and make its microcode loads take effect.",
            new Example("Boot PreBoot's own image on synthetic samples", "preboot qemu"),
            new Example(
                "See whether a kernel loads the microcode in its initrd", "preboot qemu --kernel vmlinuz --initrd initrd.img"),
            new Example("Boot Xen on a release, in CI", "preboot qemu --kernel xen.gz --microcode intel-ucode/ --junit xen.xml"))
    {
        this.terminal = terminal;
        Add(machineName);
        foreach (Option option in (Option[])[.. guest.All, .. run.All, strict])
        {
            Add(option);
        }

        outputs = new ReportOptions(serial);
        outputs.AddTo(this);
        SetAction(Run);
    }

    private int Run(ParseResult parsed)
    {
        outputs.CheckFiles(parsed);
        using var log = new MemoryStream();
        var boot = new QemuBoot(parsed.GetRequiredValue(machineName))
        {
            Options = run.Read(parsed, terminal),
            Guest = guest.Read(parsed),
            Strict = parsed.GetValue(strict),
            RecordsTrace = outputs.WantsTrace(parsed),
            SerialLog = log,
        };

        BootReport report;
        using (var trap = new SignalTrap())
        {
            try
            {
                report = WhileShowingProgress(() => boot.Run(trap.Token));
            }
            catch (OperationCanceledException)
            {
                return trap.ExitStatus;
            }
        }

        outputs.Write(parsed, serial, log.WriteTo);
        return outputs.Deliver(parsed, report, terminal);
    }

    private BootReport WhileShowingProgress(Func<BootReport> boot) =>
        Terminal.ShowsProgress ? terminal.Messages.Live.Status().Start("Booting under QEMU", _ => boot()) : boot();
}
