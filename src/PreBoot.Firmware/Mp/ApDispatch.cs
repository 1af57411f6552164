using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>
/// One procedure on its way through some APs. It needs nothing from the BSP, so the caller may wait for it or not.
/// </summary>
internal sealed class ApDispatch
{
    private readonly Machine machine;
    private readonly Procedure procedure;
    private readonly string name;
    private readonly IReadOnlyList<Processor> targets;
    private readonly HashSet<Processor> busy;
    private readonly List<ProcessorTask> started = [];
    private readonly VirtualTime start;
    private VirtualTimer? deadline;
    private int finished;

    /// <summary>Starts the procedure.</summary>
    /// <param name="machine">The machine.</param>
    /// <param name="procedure">What to run.</param>
    /// <param name="targets">Who runs it.</param>
    /// <param name="singleThread">Whether they take turns.</param>
    /// <param name="busy">The APs of all dispatches under way. One that waits for its turn is busy too.</param>
    public ApDispatch(
        Machine machine, Procedure procedure, IReadOnlyList<Processor> targets, bool singleThread, HashSet<Processor> busy)
    {
        (this.machine, this.procedure, this.targets, this.busy, start) = (machine, procedure, targets, busy, machine.Now);
        name = $"AP procedure of {machine.Scheduler.Current?.Name}";
        Done = new Signal(machine, targets.Count == 1 ? $"{targets[0]} to finish" : "the APs to finish", targets.Count);
        busy.UnionWith(targets);
        while (started.Count < (singleThread ? Math.Min(1, targets.Count) : targets.Count))
        {
            StartNext();
        }
    }

    /// <summary>Set when every AP has returned or been given up.</summary>
    public Signal Done { get; }

    /// <summary>The APs that had not returned at the timeout, those that never got their turn included.</summary>
    public IReadOnlyList<int> Failed { get; private set; } = [];

    /// <summary>Called once, when <see cref="Done"/> is set.</summary>
    public Action? Completed { get; set; }

    /// <summary>Gives up on the APs once a time has passed since the start. Zero means never.</summary>
    public void LimitTo(TimeSpan timeout)
    {
        if (timeout > TimeSpan.Zero && !Timing.IsEndless(timeout) && !Done.IsSet)
        {
            deadline = machine.Scheduler.After(TimeSpan.FromTicks(Math.Max(0, (start + timeout - machine.Now).Ticks)), GiveUp);
        }
    }

    private void StartNext() => started.Add(machine.Scheduler.Start(targets[started.Count], name, procedure, ended: OnEnded));

    private void OnEnded(ProcessorTask task)
    {
        if (started.Count < targets.Count)
        {
            StartNext();
        }

        Release(task.Processor);
    }

    private void GiveUp()
    {
        IEnumerable<ProcessorTask> running = started.Where(task => task.Outcome == TaskOutcome.Unfinished);
        List<Processor> unfinished = [.. running.Select(task => task.Processor), .. targets.Skip(started.Count)];
        Failed = [.. unfinished.Select(cpu => cpu.Number)];
        started.ForEach(machine.Scheduler.Drop);
        unfinished.ForEach(Release);
    }

    private void Release(Processor cpu)
    {
        busy.Remove(cpu);
        Done.Set();
        if (++finished == targets.Count)
        {
            deadline?.Cancel();

            // The AP that ends last in order need not be the one whose clock is furthest on.
            if (Completed is not null)
            {
                machine.Scheduler.After(Done.Time - machine.Now, Completed);
            }
        }
    }
}
