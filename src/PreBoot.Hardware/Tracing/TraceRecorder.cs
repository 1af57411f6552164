using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Keeps what each processor did. A machine has none unless asked, so callers write <c>machine.Trace?.…</c>.</summary>
internal sealed class TraceRecorder(Machine machine) : MachineObserver
{
    /// <summary>Further events are counted and dropped.</summary>
    public const int MaxEvents = 1_000_000;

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

    public override void TaskEnded(ProcessorTask task)
    {
        string? failure = task.Outcome switch
        {
            TaskOutcome.Crashed => "crashed",
            TaskOutcome.Dropped => task.StuckReason ?? "given up",
            _ => null,
        };
        TraceKind kind = task.Level == TaskLevel.Normal ? TraceKind.Procedure : TraceKind.Interrupt;
        Add(new(task.Processor.Number, kind, task.Name, task.Start, task.Time - task.Start, failure, failure is not null));
    }

    public override void MsrAccessed(Processor cpu, MsrAccess access)
    {
        string name = $"{(access.IsWrite ? "wrmsr" : "rdmsr")} {Hex.Number(access.Msr.Index)}";
        string detail = access.Faulted ? "#GP" : Hex.Number(access.Value);
        Add(new(cpu.Number, TraceKind.Msr, name, machine.Now, TimeSpan.Zero, detail, access.Faulted));
    }

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start)
    {
        bool refused = attempt.Result != LoadResult.Accepted;
        string detail = refused ? attempt.Result.Key : $"{Hex.Dword(attempt.RevisionBefore)} → {Hex.Dword(cpu.Revision)}";
        Add(new(cpu.Number, TraceKind.Load, "load", start, machine.Now - start, detail, refused));
    }

    public void CopyFrom(TraceRecorder other)
    {
        events.AddRange(other.events);
        Dropped = other.Dropped;
    }

    // What is numerous and tells little must not crowd out what is rare and tells much.
    private static int LimitFor(TraceEvent traceEvent) => traceEvent switch
    {
        { Failed: true } or { Kind: TraceKind.Milestone } => MaxEvents,
        { Kind: TraceKind.Msr } => MaxEvents / 2,
        _ => MaxEvents / 10 * 9,
    };

    private void Add(TraceEvent traceEvent)
    {
        if (events.Count < LimitFor(traceEvent))
        {
            events.Add(traceEvent);
        }
        else
        {
            Dropped++;
        }
    }
}
