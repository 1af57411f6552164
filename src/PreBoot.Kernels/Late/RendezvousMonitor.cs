using PreBoot.Hardware;

namespace PreBoot.Kernels;

/// <summary>Watches for the two things that a rendezvous exists to prevent. It knows nothing of the protocol.</summary>
internal sealed class RendezvousMonitor(Machine machine) : MachineObserver
{
    private readonly Dictionary<UpdateEngine, List<Processor>> readers = [];

    public override void LoadStarting(Processor cpu, ulong address)
    {
        foreach (Processor sibling in cpu.CoreThreads.Where(RunsOrdinaryCode))
        {
            machine.Report(LateFindings.SiblingRanDuringLoad(), sibling);
        }
    }

    public override void TaskEnded(ProcessorTask task)
    {
        if (RunsOrdinaryCode(task.Processor) && task.Processor.CoreThreads.Any(sibling => sibling.IsLoading))
        {
            machine.Report(LateFindings.SiblingRanDuringLoad(), task.Processor);
        }
    }

    public override void MsrAccessed(Processor cpu, MsrAccess access)
    {
        if (access is { IsWrite: false } && access.Msr == Msr.BiosSignId)
        {
            readers.TryAdd(cpu.Engine, []);
            readers[cpu.Engine].Add(cpu);
        }
    }

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start)
    {
        if (cpu.Revision != attempt.RevisionBefore && readers.Remove(cpu.Engine, out List<Processor>? early))
        {
            early.FindAll(reader => reader != cpu).ForEach(reader => machine.Report(LateFindings.RevisionReadEarly(), reader));
        }
    }

    // An online processor is in the kernel's ordinary code until the IPI that stops it has arrived.
    private static bool RunsOrdinaryCode(Processor cpu) =>
        cpu.IsEnabled && cpu.ActiveTask is null or { HasBegun: false, Interrupted: null };
}
