using System.Diagnostics;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>One boot of a guest under QEMU, on the processors of an emulated machine.</summary>
internal sealed class GuestRun(Machine machine, Guest guest, GuestInputs inputs, QemuOptions options)
{
    /// <summary>A QEMU that starts while another's socket is open here would inherit that too.</summary>
    private static readonly Lock Starting = new();

    /// <summary>Hot-adds and resumes, to follow the boot.</summary>
    public IReadOnlyList<MachineEvent> Events { get; init; } = [];

    /// <summary>The serial log, up to the line that ended the boot. If the run was cut short, all of it.</summary>
    public ReadOnlyMemory<byte> Serial { get; private set; }

    private SiteSearch Search => new(machine.Spec.Vendor, All: options.Bridge == BridgeMode.AllSites);

    private bool IsBridged => options.Bridge != BridgeMode.Plain;

    /// <summary>
    /// Leaves the machine with the revisions and loads that the guest brought about, and reports the ending's finding to it.
    /// </summary>
    /// <exception cref="PreBootException">
    /// QEMU is missing or fails, cannot present the machine, or the guest's image is damaged.
    /// </exception>
    /// <exception cref="OperationCanceledException">The token was cancelled. QEMU has ended.</exception>
    public QemuResult Run(CancellationToken cancellation = default)
    {
        var topology = new QemuTopology(machine, Events);
        QemuProgram program = QemuProgram.Locate(options.Program);
        var running = Stopwatch.StartNew();
        LoadedModule? fixedCode = IsBridged ? guest.FindFixedCode(Search) : null;
        if (fixedCode is { Sites.MayLoad: false } && !guest.Is(GuestTraits.IsFoundAtRunTime))
        {
            var ending = new Ending(EndingKind.NoLoader, QemuFindings.NoLoader(guest.Source, fixedCode.Name, Search.Vendor));
            return Record(ending, Begin(bridge: null, topology), running.Elapsed);
        }

        using var files = new ScratchFiles();
        var logs = new GuestLogs(files, guest);
        (QemuProcess started, QemuMonitor? connected) = Start(program, topology, logs, files);
        using QemuMonitor? monitor = connected;
        using QemuProcess qemu = started;

        var gdb = new GdbClient(new GdbChannel(qemu.Output, qemu.Input), topology.ThreadIds);
        MsrBridge? bridge = IsBridged ? new(gdb, machine) : null;
        BootProgress progress = Begin(bridge, topology);
        BridgeWork? work = bridge is null
            ? null
            : Plan(new Tracking(bridge, monitor!, topology, files.Add(), progress, Search), fixedCode);
        try
        {
            Ending ending = new Supervisor(qemu, work, guest, options, logs, progress).AwaitEnding(cancellation);
            Serial = logs.Serial.Taken;
            return Record(WithoutLoader(ending, bridge) ?? ending, progress, running.Elapsed);
        }
        catch (Exception exception) when (exception is PreBootException or OperationCanceledException)
        {
            logs.Serial.Fetch();
            Serial = logs.Serial.Fetched;
            throw;
        }
    }

    private (QemuProcess, QemuMonitor?) Start(QemuProgram program, QemuTopology topology, GuestLogs logs, ScratchFiles files)
    {
        string[] booting = [.. guest.Arguments(inputs, files)];
        lock (Starting)
        {
            QemuMonitor? monitor = IsBridged ? new() : null;
            try
            {
                string[] arguments =
                [
                    .. QemuCommandLine.Board(guest, Events, files.ArchiveSize),
                    .. QemuCommandLine.Accelerator(program, guest, options.ExtraArguments),
                    .. QemuCommandLine.Workarounds(program, guest, runsPrograms: options.Until is not null || Events.Count > 0),
                    .. logs.Arguments,
                    .. monitor is null ? [] : (string[])["-S", "-gdb", "stdio", .. monitor.Arguments],
                    .. topology.Arguments,
                    .. booting,
                    .. options.ExtraArguments,
                ];
                options.Starting?.Invoke([program.Path, .. arguments]);
                var qemu = new QemuProcess(program, arguments);
                monitor?.HandOver();
                return (qemu, monitor);
            }
            catch
            {
                monitor?.Dispose();
                throw;
            }
        }
    }

    private BootProgress Begin(MsrBridge? bridge, QemuTopology topology)
    {
        var progress =
            new BootProgress(machine, bridge, awaitsReport: options.Until is null) { Identities = topology.Identities };
        if (guest.Is(GuestTraits.HasFirmwareStage) && IsBridged)
        {
            progress.Timeline.Begin("firmware", Stage.Pei, guest.FirmwareName);
        }
        else
        {
            Stage stage = guest.Kind == GuestKind.Firmware ? Stage.Pei : Stage.Kernel;
            progress.Timeline.Begin(QemuEvidence.KeyOf(guest.Kind.ToString()), stage, guest.Source, stageName: "guest");
        }

        return progress;
    }

    private BridgeWork Plan(Tracking tracking, LoadedModule? fixedCode)
    {
        EventDriver? events = Events.Count > 0 ? new(Events, machine, guest, tracking) : null;
        tracking.KernelFound = events is null ? null : events.Prepare;
        return new BridgeWork(tracking.Bridge, events, Prepare: () =>
        {
            if (fixedCode is not null)
            {
                tracking.Code.Add(fixedCode);
            }

            guest.TrackFirmware(tracking);
            guest.TrackKernel(tracking);
        });
    }

    /// <summary>A guest may end well without our having seen any code that could load. That is no pass.</summary>
    private Ending? WithoutLoader(Ending ending, MsrBridge? bridge) => ending.IsGood && bridge is { Code.HasFoundLoader: false }
        ? new Ending(EndingKind.NoLoader, ChainFindings.NoLoaderSeen(guest.Source, Search.Vendor))
        : null;

    private QemuResult Record(Ending ending, BootProgress progress, TimeSpan duration)
    {
        machine.Scheduler.Clock = new VirtualTime(duration);
        progress.Timeline.End(ending.Description);
        if (ending.Finding is { } finding)
        {
            machine.Report(finding);
        }

        if (!IsBridged)
        {
            machine.Report(QemuFindings.PlainBoot());
        }

        return new QemuResult(IsBridged, ending, progress);
    }
}
