using System.CommandLine;
using PreBoot.Hardware;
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
        QemuOptions options = run.Read(parsed, terminal);
        MachineDefinition definition = MachineFile.Load(parsed.GetRequiredValue(machineName));
        Machine machine = QemuEvidence.PowerOn(definition);
        if (outputs.WantsTrace(parsed))
        {
            machine.StartTrace();
        }

        GuestSetup setup = guest.Read(parsed).Prepare(() => Samples.Microcode);

        QemuResult result;
        using (var trap = new SignalTrap())
        {
            try
            {
                result = WhileShowingProgress(
                    setup.Guest, () => QemuBoot.Run(machine, setup.Guest, setup.Inputs, options, trap.Token));
            }
            catch (OperationCanceledException)
            {
                return trap.ExitStatus;
            }
        }

        outputs.Write(parsed, serial, stream => stream.Write(result.Serial.Span));
        Evidence evidence = QemuEvidence.Of(definition, machine, setup, result) with { Strict = parsed.GetValue(strict) };
        return outputs.Deliver(parsed, Judge.Report(evidence), terminal);
    }

    private QemuResult WhileShowingProgress(Guest booted, Func<QemuResult> boot) =>
        Terminal.ShowsProgress
            ? terminal.Messages.Live.Status().Start($"Booting {Terminal.Literal(booted.Source)}", _ => boot())
            : boot();
}
