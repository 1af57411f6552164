namespace PreBoot.Hardware;

// The ways in which a task gives up the host thread.
internal sealed partial class Scheduler
{
    /// <summary>A task that takes more steps than this, or pauses for longer, is taken to spin for ever.</summary>
    public const long MaxSteps = 5_000_000;

    public static readonly TimeSpan MaxSpin = TimeSpan.FromHours(1);

    // Beyond this, the tasks on APs share one allowance, or thousands that spin together would take hours to give up.
    private const long OwnSteps = 10_000;

    // Pauses grow only after this many, so that a counted retry loop takes the time that its author expects.
    private const int ShortPauses = 1000;

    // So that a task which polls without pausing cannot starve the one that it waits for.
    private const int StepsBetweenTurns = 256;

    /// <summary>Charges the executing task for one instruction, which takes effect when the task next runs.</summary>
    public Suspension Step(Processor cpu, TimeSpan cost)
    {
        ProcessorTask task = RequireCurrent(cpu);
        Charge(task, cost);
        if (!IsStuck(task))
        {
            MakeReady(task, yieldsTurn: task.Steps % StepsBetweenTurns == StepsBetweenTurns - 1);
        }

        return new Suspension(task);
    }

    public Suspension Pause(Processor cpu)
    {
        ProcessorTask task = RequireCurrent(cpu);
        TimeSpan pause = Timing.ShortestPause + (++task.Pauses > ShortPauses ? task.Spun / 8 : TimeSpan.Zero);
        task.Spun += pause;
        return Sleep(task, pause);
    }

    public Suspension Delay(Processor cpu, TimeSpan duration)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(duration, TimeSpan.Zero);
        ProcessorTask task = RequireCurrent(cpu);
        (task.Pauses, task.Spun) = (0, TimeSpan.Zero);
        return Sleep(task, duration);
    }

    public Suspension Wait(Processor cpu, Signal signal, TimeSpan? timeout)
    {
        TimeSpan? limit = Timing.IsEndless(timeout) ? null : timeout;
        ArgumentOutOfRangeException.ThrowIfLessThan(limit ?? TimeSpan.Zero, TimeSpan.Zero, nameof(timeout));
        ProcessorTask task = RequireCurrent(cpu);
        (task.Pauses, task.Spun) = (0, TimeSpan.Zero);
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
            task.Timeout = limit is null ? null : After(limit.Value, () => EndWait(task, Clock, timedOut: true));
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
            Skip(task, duration);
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

    private void Park(ProcessorTask task) => timers.Add(task.Time, task.Unpark ??= UnparkerOf(task));

    private Action UnparkerOf(ProcessorTask task) => () => ready.Add(task);

    private bool IsStuck(ProcessorTask task)
    {
        if (SpinsWithoutEnd(task))
        {
            task.StuckReason = "spins without end";
            return true;
        }

        return Hangs(task);
    }

    /// <summary>Whether an injected fault stops a task for good.</summary>
    public bool Hangs(ProcessorTask task)
    {
        if (IsStruckBy(ProcessorFaultKind.Hangs, task))
        {
            task.StuckReason = "hangs (an injected fault)";
        }
        else if (task.Processor.IsLoading && IsStruckBy(ProcessorFaultKind.HangsInLoad, task))
        {
            task.StuckReason = "hangs in a load (an injected fault)";
        }

        return task.StuckReason is not null;
    }

    private bool SpinsWithoutEnd(ProcessorTask task)
    {
        if (task.Steps > OwnSteps && task != root)
        {
            task.SharedSteps++;
            if (++sharedSteps > MaxSteps)
            {
                return true;
            }
        }

        return task.Steps > MaxSteps || task.Spun > MaxSpin;
    }

    public ProcessorTask RequireCurrent(Processor cpu)
    {
        if (Environment.CurrentManagedThreadId != hostThread || Current is not { } task)
        {
            throw new InvalidOperationException($"Only a procedure that the machine runs can execute instructions on {cpu}.");
        }

        if (task.Processor != cpu)
        {
            throw new InvalidOperationException($"Code on {task.Processor} used {cpu}. Use the processor that the code runs on.");
        }

        return task.Continuation is null
            ? task
            : throw new InvalidOperationException("A processor executes one instruction at a time. Await each before the next.");
    }
}
