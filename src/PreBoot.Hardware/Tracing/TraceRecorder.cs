using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Keeps what each processor did. A machine has none unless asked, so callers write <c>machine.Trace?.…</c>.</summary>
internal sealed class TraceRecorder(Machine machine) : MachineObserver
{
    /// <summary>Further events are counted and dropped.</summary>
    public const int MaxEvents = 1_000_000;

    // MSR accesses are the most numerous and tell the least, so they must not crowd out the rest.
    private const int MaxEventsWithMsrs = MaxEvents / 2;

    private readonly List<TraceEvent> events = [];

    /// <summary>In the order in which they ended.</summary>
    public IReadOnlyList<TraceEvent> Events => events;

    public long Dropped { get; private set; }

    public void Milestone(Processor cpu, string name, string? detail = null) =>
        Add(new(cpu.Number, TraceKind.Milestone, name, machine.Now, TimeSpan.Zero, detail));

    /// <summary>Records a stretch that ends now.</summary>
    public void Span(Processor cpu, string name, VirtualTime start, string? detail = null) =>
        Add(new(cpu.Number, TraceKind.Span, name, start, machine.Now - start, detail));

    public void Waited(ProcessorTask task, string awaited, VirtualTime since)
    {
        if (task.Time != since)
        {
            Add(new(task.Processor.Number, TraceKind.Wait, $"wait for {awaited}", since, task.Time - since));
        }
    }

    public override void TaskEnded(ProcessorTask task) => Add(new(
        task.Processor.Number,
        task.Level == TaskLevel.Normal ? TraceKind.Procedure : TraceKind.Interrupt,
        task.Name,
        task.Start,
        task.Time - task.Start,
        task.Outcome switch { TaskOutcome.Crashed => "crashed", TaskOutcome.Dropped => task.StuckReason ?? "dropped", _ => null }));

    public override void MsrAccessed(Processor cpu, MsrAccess access) => Add(
        new(cpu.Number, TraceKind.Msr, $"{(access.IsWrite ? "wrmsr" : "rdmsr")} {Hex.Number(access.Msr.Index)}", machine.Now, TimeSpan.Zero,
            access.Faulted ? "#GP" : Hex.Number(access.Value)),
        MaxEventsWithMsrs);

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start) => Add(
        attempt.Result == LoadResult.Accepted
            ? new(cpu.Number, TraceKind.Load, "load", start, machine.Now - start, $"{Hex.Dword(attempt.RevisionBefore)} → {Hex.Dword(cpu.Revision)}")
            : new(cpu.Number, TraceKind.RefusedLoad, "refused load", start, machine.Now - start, attempt.Result.ToString()));

    public void CopyFrom(TraceRecorder other)
    {
        events.AddRange(other.events);
        Dropped = other.Dropped;
    }

    private void Add(TraceEvent traceEvent, int limit = MaxEvents)
    {
        if (events.Count < limit)
        {
            events.Add(traceEvent);
        }
        else
        {
            Dropped++;
        }
    }
}
