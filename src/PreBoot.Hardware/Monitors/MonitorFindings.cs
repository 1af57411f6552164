using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>What monitors and the scheduler see code do wrong.</summary>
internal static class MonitorFindings
{
    private static readonly string[] InsideFrames =
        ["at System.", "at NUnit.", "at PreBoot.Hardware.Scheduler", "at PreBoot.Hardware.Processor."];

    public static Finding PeiServiceOnAp(string service) =>
        Error(FindingCode.PeiServiceOnAp, $"PEI service {service} called on an AP",
            "PEI services are not safe on more than one processor, and an AP has no pointer to them: on hardware it hangs.",
            "Have the AP record its result in memory, and let the BSP act on it.");

    public static Finding StaleMemory(MemoryRegion region, bool isWrite) =>
        Error(FindingCode.StaleMemory,
            $"{Access(isWrite)} {(region.Kind == MemoryKind.Temporary ? "temporary" : "freed")} memory",
            $"The {ByteSize.Format(region.Size)} at {Hex.Number(region.Address)} ({region.Owner}) " + region.Kind switch
            {
                MemoryKind.Temporary => "was cache used as RAM, which is gone once permanent memory is installed.",
                MemoryKind.BootServices => "was freed, or reclaimed with all boot-services memory.",
                _ => "was freed.",
            },
            "Copy what must last into memory that lasts, and keep no pointer to the original.");

    public static Finding ConcurrentLoad(Scope scope) =>
        Error(FindingCode.ConcurrentLoad, "load begun while another thread of the same update engine was loading",
            $"The threads of a {scope.ToString().ToLowerInvariant()} share one engine, and two loads at once can hang it.",
            "Load on one thread of each engine, and let the others go on only after it has finished.");

    public static Finding MisalignedPatch(ulong address) =>
        new(FindingCode.MisalignedPatch, Severity.Warning, "patch data is not 16-byte aligned",
            $"The load MSR was given {Hex.Number(address)}. Intel's manual requires alignment, though most processors cope.",
            "Copy the patch to aligned memory, or rebuild the archive with preboot export --format cpio.");

    public static Finding RevisionWithoutCpuid() =>
        Error(FindingCode.RevisionWithoutCpuid, "revision read without the CPUID step",
            "Intel puts the revision into MSR 0x8b only when CPUID executes, so the value read is stale.",
            "Write 0 to MSR 0x8b, execute CPUID leaf 1, then read it. ReadRevisionAsync does that.");

    public static Finding ForeignMsr(BuiltInMsr msr, Vendor vendor) =>
        Error(FindingCode.ForeignMsr, $"#GP on {msr.Msr} ({msr.Name})",
            $"{vendor.DisplayName} processors do not have this register.",
            "Check the vendor in CPUID leaf 0 before using it.");

    public static Finding Deadlock(IEnumerable<ProcessorTask> tasks) =>
        Error(FindingCode.Deadlock, "deadlock: no processor can go on",
            string.Join(' ', tasks
                .GroupBy(task => $"in {task.Name}: {WhyStopped(task)}", task => task.Processor.Number)
                .Take(8)
                .Select(group => $"P{NumberRanges.Processors([.. group])[1..]}, {group.Key}.")),
            "Give the wait a timeout, or make sure that every processor reaches what the others wait for.");

    public static Finding AwaitedOutside(string procedure) =>
        Error(FindingCode.AwaitedOutside, $"{procedure} awaited something outside the machine",
            "Task.Delay, Task.Run, Task.Yield and host I/O leave the scheduler, so the run could not be replayed.",
            "Await only the processor's own methods: DelayAsync, PauseAsync and WaitAsync do the waiting.");

    public static Finding NotAwaited(string procedure) =>
        Error(FindingCode.NotAwaited, $"{procedure} returned without awaiting an instruction",
            "The instruction never took effect.",
            "Await every method of the processor.");

    public static Finding SpinsOnHost(string procedure, TimeSpan patience) =>
        Error(FindingCode.SpinsOnHost, $"{procedure} spins or blocks outside the scheduler",
            $"It reached no await in {Timing.Format(patience)} of real time, and no other processor can run until it does.",
            "Put await cpu.PauseAsync() into the loop, and use no host lock, sleep or Wait().");

    public static Finding UnhandledFault(string procedure, GeneralProtectionException fault) =>
        Error(FindingCode.UnhandledFault, $"{procedure} crashed with {fault.Message}",
            "The processor lacks the register or refused the value, and nothing handled the fault.",
            "Check that the register exists and takes the value, or handle the fault. Declare further MSRs in the machine.");

    public static Finding Threw(string procedure, Exception exception) =>
        Error(FindingCode.ProcedureThrew, $"{procedure} threw {exception.GetType().Name}",
            exception.Message.Trim(),
            $"Mend the procedure. It threw {FirstOutsideFrame(exception) ?? "where no stack trace shows"}.");

    public static Finding LeftRunning(string procedure, string main) =>
        new(FindingCode.LeftRunning, Severity.Warning, $"{procedure} was still running when {main} ended",
            "It was started without blocking, and nothing waited for it, so it was dropped.",
            "Wait for the event that the call was given.");

    public static Finding WatchpointHit(Watchpoint watchpoint, bool isWrite) =>
        new(FindingCode.WatchpointHit, Severity.Note, $"{Access(isWrite)} the watched {watchpoint}",
            isWrite || watchpoint.Returns.IsEmpty ? "A watchpoint covers this range." : "A watchpoint answered with other bytes.",
            "The trace shows what each processor was doing.");

    public static Finding NothingToDamage(FlashFault fault) =>
        Error(FindingCode.NothingToDamage, "the flash fault hits nothing",
            fault.InPatchFor is { } signature
                ? $"The flash has no patch for {signature} with a byte at offset {Hex.Number(fault.Offset)}."
                : $"The flash has no programmed byte at offset {Hex.Number(fault.Offset)}.",
            "Correct the fault's offset or signature.");

    private static Finding Error(string code, string summary, string cause, string remedy) =>
        new(code, Severity.Error, summary, cause, remedy);

    private static string Access(bool isWrite) => isWrite ? "write to" : "read of";

    private static string WhyStopped(ProcessorTask task) => task.StuckReason ?? $"waits for {task.Awaited?.Name}";

    private static string? FirstOutsideFrame(Exception exception) =>
        exception.StackTrace?.Split('\n', StringSplitOptions.TrimEntries).FirstOrDefault(frame =>
            frame.StartsWith("at ", StringComparison.Ordinal)
            && !InsideFrames.Any(prefix => frame.StartsWith(prefix, StringComparison.Ordinal)));
}
