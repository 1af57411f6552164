using PreBoot.Microcode;

namespace PreBoot.Hardware;

// What an interpreter needs. It passes thousands of scheduling points where a C# procedure passes one, so it comes back
// only after a burst of them, and keeps limits of its own.
internal sealed partial class Scheduler
{
    // An AP that has just reported its work done needs a moment more to reach its HLT.
    private static readonly TimeSpan SettlingTime = TimeSpan.FromMicroseconds(50);

    /// <summary>Null unless the machine runs machine code.</summary>
    public IInstructionEngine? Engine { get; set; }

    /// <summary>Whether no task but the executing one can run, now or after a time.</summary>
    public bool IsAlone => ready.Count == 0 && timers.Next is null;

    /// <summary>Whether a task is the one that the run was started for.</summary>
    public bool IsMain(ProcessorTask? task) => task is not null && task == root;

    /// <summary>Adds to a finding the place and the call stack of the machine code that is executing, if any is.</summary>
    public Finding Locate(Finding finding) => Engine is null || Current is null ? finding : Engine.Locate(finding, Current);

    /// <summary>How many scheduling points the executing task may pass before it must call <see cref="Yield"/>.</summary>
    public int BeginBurst() => ready.NextBurst();

    /// <summary>Notes how many of them it did pass.</summary>
    public void EndBurst(ProcessorTask task, int points) => ready.NoteBurst(task, points);

    /// <summary>Moves a task's clock on for work that it has done.</summary>
    public void Charge(ProcessorTask task, TimeSpan cost)
    {
        task.Time += cost;
        task.Processor.Counters.Running += cost;
        Volatile.Write(ref progress, progress + 1);
    }

    /// <summary>Lets time pass for a task that <see cref="IsAlone"/>.</summary>
    public static void Skip(ProcessorTask task, TimeSpan duration)
    {
        task.Time += duration;
        task.Processor.Counters.Waiting += duration;
    }

    /// <summary>Lets the seed choose who goes on.</summary>
    /// <param name="task">The executing task.</param>
    /// <param name="yieldsTurn">Whether it first lets all others catch up with its clock.</param>
    public Suspension Yield(ProcessorTask task, bool yieldsTurn)
    {
        if (!Hangs(task))
        {
            MakeReady(task, yieldsTurn);
        }

        return new Suspension(task, steps: 0);
    }

    /// <summary>Stops the executing task until <see cref="Unblock"/> is called, or else for a time if one is given.</summary>
    public Suspension Block(ProcessorTask task, TimeSpan? duration)
    {
        task.IsBlocked = true;
        task.Timeout = duration is null ? null : After(duration.Value, () => Unblock(task));
        return new Suspension(task, steps: 0);
    }

    public void Unblock(ProcessorTask task)
    {
        if (task is { IsBlocked: true, Outcome: TaskOutcome.Unfinished })
        {
            VirtualTime since = task.Time;
            task.Time = VirtualTime.Later(since, Now);
            task.Processor.Counters.Waiting += task.Time - since;
            task.Timeout?.Cancel();
            (task.IsBlocked, task.Timeout) = (false, null);
            MakeReady(task);
        }
    }

    /// <summary>Ends a task that has nothing more to do, as though it had returned.</summary>
    public void Retire(ProcessorTask task) => End(task, TaskOutcome.Returned);

    /// <summary>Gives the executing task and another one each other's processor, as code that switches the BSP does.</summary>
    public void ExchangeWith(ProcessorTask other)
    {
        ProcessorTask task = Current!;
        NoteEnd(task);
        NoteEnd(other);
        (task.Processor, other.Processor) = (other.Processor, task.Processor);
        (task.Interrupted, other.Interrupted) = (other.Interrupted, task.Interrupted);
        (task.Processor.ActiveTask, other.Processor.ActiveTask) = (task, other);
        task.Start = task.Time = other.Start = other.Time = VirtualTime.Later(task.Time, other.Time);
        Unblock(other);
    }

    /// <summary>
    /// Runs the machine from within a step, until something that the executing task has begun is complete. This is for
    /// synchronous interfaces, whose callers cannot await.
    /// </summary>
    public T Complete<T>(ValueTask<T> pending)
    {
        ProcessorTask task = Current!;
        bool wasInsideStep = task.IsInsideStep;
        task.IsInsideStep = true;
        try
        {
            while (!pending.IsCompleted)
            {
                Current = null;
                if (task.Outcome != TaskOutcome.Unfinished || !Advance())
                {
                    throw new CrashException(MonitorFindings.Deadlock([task]));
                }
            }
        }
        finally
        {
            (Current, task.IsInsideStep) = (task, wasInsideStep);
        }

        return pending.Result;
    }

    private void Settle(ProcessorTask main)
    {
        if (main.Outcome == TaskOutcome.Returned && Engine!.IsBusy)
        {
            bool isOver = false;
            timers.Add(main.Time + SettlingTime, () => isOver = true);
            while (!isOver && Advance())
            {
            }
        }

        Engine!.RunEnding(main);
    }
}
