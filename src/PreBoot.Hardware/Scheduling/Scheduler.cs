using System.Runtime.ExceptionServices;
using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Runs the tasks of all processors on one host thread, one step at a time.</summary>
/// <remarks>
/// Order and time are kept apart. Any ready task may take the next step, so a seed can reach any interleaving. Each task has its
/// own clock, which only its own work and the signals that it waits for move on, so no order can cause a false timeout.
/// A timer fires once no task is left that could act before it.
/// </remarks>
internal sealed partial class Scheduler(Machine machine, Schedule schedule)
{
    private readonly ReadyQueue ready = ReadyQueue.For(schedule, machine.Spec.ProcessorCount);
    private readonly TimerQueue timers = new();
    private readonly List<ProcessorTask> pendingInterrupts = [];
    private ProcessorTask? root;
    private int hostThread;
    private long progress;
    private long sharedSteps;

    /// <summary>The task that is executing; null between steps.</summary>
    public ProcessorTask? Current { get; private set; }

    /// <summary>The time outside any task.</summary>
    public VirtualTime Clock { get; set; }

    public VirtualTime Now => Current?.Time ?? Clock;

    public bool IsRunning => root is not null;

    /// <summary>Grows with every step. Another host thread may read it to tell that a step never ends.</summary>
    public long Progress => Volatile.Read(ref progress);

    public bool Run(Processor cpu, string name, Procedure procedure)
    {
        if (IsRunning || cpu.Machine != machine)
        {
            throw new InvalidOperationException("A machine runs one procedure at a time, on a processor of its own.");
        }

        // Under a test framework's context, continuations would be posted elsewhere instead of running within their step.
        SynchronizationContext? context = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(null);
        hostThread = Environment.CurrentManagedThreadId;
        ProcessorTask task = root = new ProcessorTask(cpu, name, procedure, TaskLevel.Normal, Clock);
        try
        {
            Enter(task);
            Engine?.RunStarting();
            while (task.Outcome == TaskOutcome.Unfinished && hostThread != 0 && Advance())
            {
            }

            if (Engine is not null && hostThread != 0)
            {
                Settle(task);
            }

            ReportLeftovers(task);
            return task.Outcome == TaskOutcome.Returned;
        }
        finally
        {
            Current = null;
            Clock = VirtualTime.Later(Clock, task.Time);
            DropEverything();
            root = null;
            SynchronizationContext.SetSynchronizationContext(context);
        }
    }

    /// <summary>Wakes an idle processor to run a procedure, or interrupts a busy one at a higher level.</summary>
    public ProcessorTask Start(
        Processor cpu, string name, Procedure procedure, TaskLevel level = TaskLevel.Normal, Action<ProcessorTask>? ended = null)
    {
        var task = new ProcessorTask(cpu, name, procedure, level, Now + Timing.Wake) { Ended = ended };
        if (CanEnter(task))
        {
            Enter(task);
        }
        else
        {
            pendingInterrupts.Add(task);
        }

        return task;
    }

    /// <summary>Abandons a task where it stands, as INIT does. Its <c>finally</c> blocks do not run.</summary>
    public void Drop(ProcessorTask task)
    {
        if (task.Outcome == TaskOutcome.Unfinished)
        {
            task.Time = VirtualTime.Later(task.Time, Now);
            End(task, TaskOutcome.Dropped);
        }
    }

    /// <summary>Carries the executing task over to an idle processor.</summary>
    public void MoveCurrentTo(Processor cpu)
    {
        ProcessorTask task = Current!;
        NoteEnd(task);
        task.Processor.ActiveTask = task.Interrupted;
        (task.Processor, task.Start, task.Interrupted) = (cpu, task.Time, null);
        cpu.ActiveTask = task;
    }

    /// <summary>From another host thread: if the step that is executing ever comes back, nothing more runs.</summary>
    public void Abandon() => Volatile.Write(ref hostThread, 0);

    /// <summary>Calls an action, outside any task, after a time.</summary>
    public VirtualTimer After(TimeSpan duration, Action action) => timers.Add(Now + duration, action);

    /// <summary>Lets in the highest interrupt that a processor has been holding back.</summary>
    public void DeliverPendingInterrupt(Processor cpu)
    {
        if (pendingInterrupts.Count > 0
            && pendingInterrupts.Where(task => task.Processor == cpu && CanEnter(task)).MaxBy(task => task.Level) is { } next)
        {
            pendingInterrupts.Remove(next);
            next.Start = next.Time = VirtualTime.Later(next.Time, Now);
            Enter(next);
        }
    }

    // A load is one instruction, so even an SMI waits for its end.
    private static bool CanEnter(ProcessorTask task) =>
        !task.Processor.IsLoading && (task.Processor.ActiveTask is not { } active || task.Level > active.Level);

    private void Enter(ProcessorTask task)
    {
        task.Interrupted = task.Processor.ActiveTask;
        task.Processor.ActiveTask = task;
        if (IsStruckBy(ProcessorFaultKind.NeverWakes, task))
        {
            task.StuckReason = "never woke (an injected fault)";
        }
        else
        {
            MakeReady(task);
        }
    }

    private bool IsStruckBy(ProcessorFaultKind fault, ProcessorTask task) =>
        machine.Faults.Has(fault, task.Processor) && !task.Processor.IsBsp && task != root;

    private bool Advance()
    {
        Volatile.Write(ref progress, progress + 1);
        if (ready.Count > 0)
        {
            Execute(ready.Take());
        }
        else if (timers.Next is { } timer)
        {
            Clock = timer.Due;
            timers.FireAllDueAt(timer.Due);
        }
        else
        {
            return false;
        }

        return true;
    }

    private void Execute(ProcessorTask task)
    {
        if (task.Outcome != TaskOutcome.Unfinished || task.Processor.ActiveTask != task)
        {
            task.MissedTurn = true;
            return;
        }

        Current = task;
        task.Resume();
        if ((task.HasEndedHere || task.Continuation is null) && task is { IsInsideStep: false, Outcome: TaskOutcome.Unfinished })
        {
            Finding? failure = Diagnose(task);
            if (failure is not null)
            {
                machine.Report(failure, task.Processor);
            }

            End(task, failure is null ? TaskOutcome.Returned : TaskOutcome.Crashed);
            task.Ended?.Invoke(task);
        }

        Current = null;
    }

    private static Finding? Diagnose(ProcessorTask task)
    {
        if (task is { HasEndedHere: true, Exception: PreBootException badInput })
        {
            ExceptionDispatchInfo.Throw(badInput);
        }

        return task switch
        {
            { HasEndedHere: false } => MonitorFindings.AwaitedOutside(task.Name),
            { Exception: CrashException crash } => crash.Finding,
            { Exception: GeneralProtectionException fault } => MonitorFindings.UnhandledFault(task.Name, fault),
            { Exception: { } exception } => MonitorFindings.Threw(task.Name, exception),
            { Continuation: not null } => MonitorFindings.NotAwaited(task.Name),
            _ => null,
        };
    }

    private void End(ProcessorTask task, TaskOutcome outcome)
    {
        task.Outcome = outcome;
        sharedSteps -= task.SharedSteps;
        task.Timeout?.Cancel();
        if (pendingInterrupts.Count > 0 && pendingInterrupts.Remove(task))
        {
            return;
        }

        Processor cpu = task.Processor;
        if (cpu.ActiveTask == task)
        {
            UpdateLogic.Cancel(cpu);
            ReturnTo(cpu, task.Interrupted, task.Time);
        }

        NoteEnd(task);
        DeliverPendingInterrupt(cpu);
    }

    private void ReturnTo(Processor cpu, ProcessorTask? interrupted, VirtualTime time)
    {
        while (interrupted is { Outcome: not TaskOutcome.Unfinished })
        {
            interrupted = interrupted.Interrupted;
        }

        cpu.ActiveTask = interrupted;
        interrupted?.Time = VirtualTime.Later(interrupted.Time, time);
        if (interrupted is { MissedTurn: true })
        {
            interrupted.MissedTurn = false;
            MakeReady(interrupted);
        }
    }

    private void NoteEnd(ProcessorTask task)
    {
        foreach (MachineObserver observer in machine.Observers)
        {
            observer.TaskEnded(task);
        }
    }

    private void ReportLeftovers(ProcessorTask main)
    {
        List<ProcessorTask> left = [.. machine.Processors.Select(cpu => cpu.ActiveTask).OfType<ProcessorTask>()];
        if (main.Outcome == TaskOutcome.Unfinished)
        {
            machine.Report(MonitorFindings.Deadlock(left));
        }
        else if (main.Outcome == TaskOutcome.Returned)
        {
            left.ForEach(task => machine.Report(MonitorFindings.LeftRunning(task.Name, main.Name), task.Processor));
        }
    }

    private void DropEverything()
    {
        pendingInterrupts.Clear();
        foreach (Processor cpu in machine.Processors)
        {
            while (cpu.ActiveTask is { } task)
            {
                Drop(task);
            }
        }

        timers.Clear();
        while (ready.Count > 0)
        {
            ready.Take();
        }
    }
}
