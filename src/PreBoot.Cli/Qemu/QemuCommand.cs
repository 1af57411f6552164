using System.CommandLine;
using PreBoot.Images;
using PreBoot.Microcode;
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
            new Example(
                "Boot a disk through UEFI firmware that has its own patches",
                "preboot qemu server.toml --uefi --microcode in-flash/ --disk image.qcow2"),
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

    private static string CommandAsGiven =>
        string.Join(' ', Environment.GetCommandLineArgs().Skip(1).Select(PlainText.ShellWord).Prepend("preboot"));

    private int Run(ParseResult parsed)
    {
        if (OperatingSystem.IsLinux())
        {
            Libc.RestoreSignals();
            Libc.IgnoreFileSizeSignal();
        }

        RetireOldReports(parsed);

        using var log = new MemoryStream();
        (BootReport? report, IReadOnlyList<Finding> errors, int status) = Boot(parsed, log);
        if (report is not null)
        {
            outputs.Write(parsed, serial, log.WriteTo);
            return outputs.Deliver(parsed, report, terminal, CommandAsGiven);
        }

        if (errors is [{ Code: FindingCode.RunInterrupted or FindingCode.QemuFailed or FindingCode.NoScratchSpace } ending])
        {
            terminal.Say($"error {ending.Code}: {ending.Message}");
        }
        else
        {
            terminal.Report(errors);
        }

        WriteAborted(parsed, errors, onlyOverOld: false);
        outputs.Write(parsed, serial, log.WriteTo);
        return status;
    }

    /// <summary>A run that is refused or killed outright writes nothing more, and must not leave an old pass in place.</summary>
    private void RetireOldReports(ParseResult parsed)
    {
        // A file inside a folder is an input too, and must be known as one before a report can replace it.
        guest.RecordFolders(parsed);
        try
        {
            outputs.CheckFiles(parsed);
        }
        catch (PreBootException refusal)
        {
            WriteAborted(parsed, refusal.Findings, onlyOverOld: true);
            throw;
        }

        WriteAborted(parsed, [QemuFindings.Unfinished()], onlyOverOld: true);
    }

    /// <summary>Either a report, or why there is none and the exit status for that.</summary>
    private (BootReport? Report, IReadOnlyList<Finding> Errors, int Status) Boot(ParseResult parsed, Stream log)
    {
        using var trap = new SignalTrap();
        try
        {
            // Reading standard input can take for ever, and cannot be cancelled.
            QemuBoot boot = Task.Run(() => Describe(parsed, log)).WaitAsync(trap.Token).GetAwaiter().GetResult();
            return (WhileShowingProgress(() => boot.Run(trap.Token)), [], ExitStatus.Good);
        }
        catch (OperationCanceledException)
        {
            return (null, [QemuFindings.Interrupted(trap.Signal)], trap.ExitStatus);
        }
        catch (PreBootException exception)
        {
            return (null, exception.Findings, ExitStatus.BadInput);
        }
    }

    private QemuBoot Describe(ParseResult parsed, Stream log) => new(parsed.GetRequiredValue(machineName))
    {
        Options = run.Read(parsed, terminal),
        Guest = guest.Read(parsed),
        Strict = parsed.GetValue(strict),
        RecordsTrace = outputs.WantsTrace(parsed),
        SerialLog = log,
    };

    private void WriteAborted(ParseResult parsed, IReadOnlyList<Finding> findings, bool onlyOverOld) =>
        outputs.WriteAborted(parsed, parsed.GetRequiredValue(machineName), findings, CommandAsGiven, onlyOverOld);

    private BootReport WhileShowingProgress(Func<BootReport> boot) =>
        Terminal.ShowsProgress ? terminal.Messages.Live.Status().Start("Booting under QEMU", _ => boot()) : boot();
}
