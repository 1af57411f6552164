namespace PreBoot.Hardware;

// The ways in which a task gives up the host thread.
internal sealed partial class Scheduler
{
    /// <summary>A task that takes more steps than this, or pauses for longer, is taken to spin for ever.</summary>
    public const long MaxSteps = 5_000_000;

    public static readonly TimeSpan MaxSpin = TimeSpan.FromHours(1);

    // So that a task which polls without pausing cannot starve the one that it waits for.
    private const int StepsBetweenTurns = 256;

    /// <summary>Charges the executing task for one instruction, which takes effect when the task next runs.</summary>
    public Suspension Step(Processor cpu, TimeSpan cost)
    {
        ProcessorTask task = RequireCurrent(cpu);
        task.Time += cost;
        cpu.Counters.Running += cost;
        if (!IsStuck(task))
        {
            MakeReady(task, yieldsTurn: task.Steps % StepsBetweenTurns == StepsBetweenTurns - 1);
        }

        return new Suspension(task);
    }

    public Suspension Pause(Processor cpu)
    {
        ProcessorTask task = RequireCurrent(cpu);
        TimeSpan spun = task.Time - (task.SpinningSince ??= task.Time);
        return Sleep(task, Timing.ShortestPause + (spun / 8));
    }

    public Suspension Delay(Processor cpu, TimeSpan duration)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(duration, TimeSpan.Zero);
        ProcessorTask task = RequireCurrent(cpu);
        task.SpinningSince = null;
        return Sleep(task, duration);
    }

    public Suspension Wait(Processor cpu, Signal signal, TimeSpan? timeout)
    {
        ProcessorTask task = RequireCurrent(cpu);
        task.SpinningSince = null;
        if (IsStuck(task))
        {
            return new Suspension(task);
        }

        task.Awaited = signal;
        if (signal.IsSet)
        {
            Release(task, signal);
        }
        else
        {
            signal.AddWaiter(task);
            task.Timeout = timeout is { } limit ? After(limit, () => EndWait(task, Clock, timedOut: true)) : null;
        }

        return new Suspension(task);
    }

    public void Release(ProcessorTask task, Signal signal)
    {
        if (task.Awaited == signal && task.Outcome == TaskOutcome.Unfinished)
        {
            EndWait(task, signal.Time, timedOut: false);
        }
    }

    private Suspension Sleep(ProcessorTask task, TimeSpan duration)
    {
        if (!IsStuck(task))
        {
            task.Time += duration;
            task.Processor.Counters.Waiting += duration;
            MakeReady(task, yieldsTurn: true);
        }

        return new Suspension(task);
    }

    private void EndWait(ProcessorTask task, VirtualTime time, bool timedOut)
    {
        VirtualTime since = task.Time;
        task.Time = VirtualTime.Later(since, time);
        task.Processor.Counters.Waiting += task.Time - since;
        machine.Trace?.Waited(task, task.Awaited!.Name, since);
        task.Timeout?.Cancel();
        (task.Awaited, task.Timeout, task.TimedOut) = (null, null, timedOut);
        MakeReady(task);
    }

    private void MakeReady(ProcessorTask task, bool yieldsTurn = false)
    {
        // A task whose clock has passed a timer must let that timer go first.
        if (yieldsTurn || (timers.Next is { } timer && task.Time.SincePowerOn > timer.Due.SincePowerOn))
        {
            Park(task);
        }
        else
        {
            ready.Add(task);
        }
    }

    private void Park(ProcessorTask task) => timers.Add(task.Time, () => ready.Add(task));

    private bool IsStuck(ProcessorTask task)
    {
        task.StuckReason =
            task.Steps > MaxSteps || task.Time - (task.SpinningSince ?? task.Time) > MaxSpin ? "spins without end"
            : IsStruckBy(ProcessorFaultKind.Hangs, task) ? "hangs (an injected fault)"
            : task.Processor.IsLoading && IsStruckBy(ProcessorFaultKind.HangsInLoad, task) ? "hangs in a load (an injected fault)"
            : null;
        return task.StuckReason is not null;
    }

    private ProcessorTask RequireCurrent(Processor cpu) =>
        Environment.CurrentManagedThreadId != hostThread || Current is not { } task
            ? throw new InvalidOperationException($"Only a procedure that the machine runs can execute instructions on {cpu}.")
        : task.Processor != cpu
            ? throw new InvalidOperationException($"Code on {task.Processor} used {cpu}. Use the processor that the code runs on.")
        : task.Continuation is not null
            ? throw new InvalidOperationException("A processor executes one instruction at a time. Await each before the next.")
        : task;
}
