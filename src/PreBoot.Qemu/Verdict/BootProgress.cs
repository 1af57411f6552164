using System.Diagnostics;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What a guest has done so far, from which it is judged whether the boot is over.</summary>
/// <param name="machine">The machine.</param>
/// <param name="bridge">Null in a plain boot.</param>
/// <param name="awaitsReport">False if the user has named a line to wait for instead.</param>
internal sealed class BootProgress(Machine machine, MsrBridge? bridge, bool awaitsReport)
{
    private readonly Stopwatch sinceStart = Stopwatch.StartNew();

    public bool AwaitsReport { get; } = awaitsReport;

    public bool IsBridged => bridge is not null;

    /// <summary>The kinds of processor in the machine, later ones included.</summary>
    public IReadOnlyCollection<CpuIdentity> Identities { get; init; } = [];

    public Timeline Timeline { get; } = new(machine);

    /// <summary>How long the guest has run. The time that the bridge holds it does not count.</summary>
    public TimeSpan GuestTime => bridge?.GuestTime ?? sinceStart.Elapsed;

    /// <summary>The latest line that was not blank, not counting one that is being judged.</summary>
    public string? LastLine { get; set; }

    /// <summary>The first line in which UEFI said that it could not start something.</summary>
    public string? BootFailure { get; set; }

    /// <summary>The lines about microcode.</summary>
    public List<string> Remarks { get; } = [];

    /// <summary>Whether a kernel has shown that its messages come to the serial port, so that its report will too.</summary>
    public bool KernelSpeaks { get; set; }

    /// <summary>Null until one has been found in memory.</summary>
    public FoundKernel? Kernel { get; private set; }

    /// <summary>An ending that follows from the code that was found.</summary>
    public Ending? Conclusion { get; private set; }

    public bool ShadowModuleRan { get; set; }

    public List<ShadowCall> ShadowCalls { get; } = [];

    public IReadOnlyCollection<GuestAccess> Accesses => bridge?.Accesses ?? [];

    public bool KernelUpdatedBsp => Accesses.Any(access =>
        access is { Module.Stage: GuestStage.Kernel, Load: { Result: LoadResult.Accepted } load }
        && access.Processor == machine.Bsp.Number && load.Patch!.Revision != load.RevisionBefore);

    /// <summary>Firmware leaves a core's further threads alone, so one thread of each is all that can be expected.</summary>
    public bool EveryCoreHasAccessed =>
        Accesses.Select(access => machine.Processors[access.Processor].Location.FirstOf(Scope.Core)).Distinct().Count()
        == machine.Spec.Packages.Sum(package => package.CoreCount);

    /// <summary>Whether the kernel that boots has done all that it will do for microcode.</summary>
    public bool KernelHasSettled(TimeSpan quiet) =>
        Kernel is not null && (quiet >= Silence.Long || KernelHasSettled(machine.Processors, accessesBefore: 0, quiet));

    /// <summary>
    /// A kernel reads the revision on every processor that it starts, and loads at once if at all. It may leave some offline.
    /// </summary>
    /// <param name="due">The processors that it should start.</param>
    /// <param name="accessesBefore">How many accesses came earlier, and do not count.</param>
    /// <param name="quiet">How long ago the last one was.</param>
    public bool KernelHasSettled(IEnumerable<Processor> due, int accessesBefore, TimeSpan quiet)
    {
        if (quiet < Silence.Short)
        {
            return false;
        }

        HashSet<int> started =
        [
            .. Accesses.Skip(accessesBefore)
                .Where(access => access.Module?.Stage == GuestStage.Kernel)
                .Select(access => access.Processor),
        ];
        return quiet >= Silence.Long ? due.Any(HasStarted) : due.All(HasStarted);

        bool HasStarted(Processor cpu) => started.Contains(cpu.Number);
    }

    /// <summary>Notes that a kernel has started.</summary>
    /// <param name="kernel">The kernel.</param>
    /// <param name="source">The name that findings give the guest.</param>
    /// <param name="firmwareMayLoad">Whether a loader has been found before.</param>
    public void Enter(FoundKernel kernel, string source, bool firmwareMayLoad)
    {
        if (machine.Stage == Stage.Pei)
        {
            Timeline.Begin("kernel", Stage.Kernel, $"{kernel.Name} from {source}");
        }

        Kernel = kernel;
        if (kernel.MayLoad)
        {
            return;
        }

        Finding finding = QemuFindings.NoLoader(source, kernel.Name, machine.Spec.Vendor);
        if (firmwareMayLoad)
        {
            machine.Report(ChainFindings.OnlyFirmwareLoads(finding));
            Conclusion = AwaitsReport ? new Ending(EndingKind.Reported) : null;
        }
        else
        {
            Conclusion = new Ending(EndingKind.NoLoader, finding);
        }
    }
}
