using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Makes a machine file's events happen in QEMU, one after another, once the guest has booted.</summary>
internal sealed class EventDriver(IReadOnlyList<MachineEvent> events, Machine machine, Guest guest, Tracking tracking)
{
    private const ulong ResetVector = 0xFFFF_FFF0;

    /// <summary>PAM0 of the Q35 host bridge, which governs 0xf0000 to 0xfffff.</summary>
    private const byte BiosAreaAttributes = 0x90, ReadAndWrite = 0x30;

    /// <summary>What to say if the run ends now. Any thread may read it.</summary>
    public Finding? Unfinished { get; private set; } = ChainFindings.EventsNotReached(guest.Source);

    /// <summary>To be called when the kernel has been found.</summary>
    public void Prepare()
    {
        if (events.Any(each => each is HotAdd))
        {
            HotplugTables.Amend(tracking);
        }

        // A sleeping guest cannot be stopped, so this is set long before.
        if (events.Any(each => each is S3Resume))
        {
            tracking.Code.Set(new Trap(TrapKind.Execute, ResetVector), GuestStage.Kernel, _ => PowerOnAgain());
        }
    }

    /// <exception cref="IOException">QEMU has ended.</exception>
    /// <exception cref="OperationCanceledException">The run is over.</exception>
    public void Run(CancellationToken over)
    {
        foreach (MachineEvent happening in events)
        {
            if (happening is HotAdd added)
            {
                Add(added.Package, over);
            }
            else
            {
                Resume(over);
            }
        }

        Unfinished = null;
    }

    private static void WaitUntil(Func<bool> condition, CancellationToken over)
    {
        while (!condition())
        {
            over.WaitHandle.WaitOne(Supervisor.PollInterval);
            over.ThrowIfCancellationRequested();
        }
    }

    private void Add(PackageSpec package, CancellationToken over)
    {
        Unfinished = ChainFindings.NotBroughtOnline(guest.Source);
        int accessesBefore = tracking.Progress.Accesses.Count;
        IReadOnlyList<Processor> added = [];
        Task plugging = tracking.Bridge.AtNextStop(() => added = PlugIn(package));
        WaitUntil(
            () =>
            {
                tracking.Bridge.Interrupt();
                return plugging.IsCompleted;
            },
            over);
        plugging.GetAwaiter().GetResult();
        AwaitKernel(added, accessesBefore, over);
    }

    private IReadOnlyList<Processor> PlugIn(PackageSpec package)
    {
        string detail = $"{Plural.Of(package.ProcessorCount, "processor")} of {package.Signature}";
        tracking.Progress.Timeline.Begin("hot-add", Stage.Runtime, detail);
        IReadOnlyList<Processor> added = machine.PlugIn(package);
        tracking.Code.WhileAddingProcessors(() =>
        {
            foreach (Processor cpu in added)
            {
                cpu.IsEnabled = true;
                tracking.Monitor.AddDevice(QemuTopology.DeviceOf(cpu));
            }
        });
        return added;
    }

    private void Resume(CancellationToken over)
    {
        Unfinished = ChainFindings.NeverSlept(guest.Source);
        WaitUntil(() => tracking.Monitor.IsSuspended, over);
        Unfinished = ChainFindings.NeverWoke(guest.Source);
        int accessesBefore = tracking.Progress.Accesses.Count;
        tracking.Monitor.Wake();
        AwaitKernel(machine.Processors, accessesBefore, over);
    }

    private void AwaitKernel(IReadOnlyList<Processor> due, int accessesBefore, CancellationToken over)
    {
        BootProgress progress = tracking.Progress;
        var quiet = new QuietClock(() => progress.GuestTime);
        WaitUntil(() => progress.KernelHasSettled(due, accessesBefore, quiet.Since(progress.Accesses.Count)), over);
    }

    private void PowerOnAgain()
    {
        tracking.Progress.Timeline.Begin("s3-resume", Stage.Resume, "revisions fall back to their reset values");
        machine.ResetProcessors();
        guest.TrackFirmware(tracking);

        // SeaBIOS counts the processors again, in memory that it has made read-only, and after a hot-add would wait for ever.
        if (guest is not ChainGuest && machine.Processors.Count > machine.Spec.ProcessorCount)
        {
            tracking.Monitor.WriteHostBridge(BiosAreaAttributes, ReadAndWrite);
        }
    }
}
