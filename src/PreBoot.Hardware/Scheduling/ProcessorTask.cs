using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace PreBoot.Hardware;

/// <summary>
/// Code for an emulated processor. It may await that processor's instructions, and nothing from outside the machine.
/// </summary>
/// <param name="cpu">The processor that it runs on.</param>
public delegate ValueTask Procedure(Processor cpu);

/// <summary>
/// How a task came onto its processor. A higher level interrupts a lower one, and masks its own and those below.
/// </summary>
internal enum TaskLevel
{
    Normal,
    Nmi,
    Smi,
}

internal enum TaskOutcome
{
    Unfinished,
    Returned,
    Crashed,
    Dropped,
}

/// <summary>One call of a procedure on a processor, with its own clock.</summary>
internal sealed class ProcessorTask(Processor cpu, string name, Procedure procedure, TaskLevel level, VirtualTime start)
{
    private int endedOnThread;

    /// <summary>It changes only when the BSP role moves, and takes the running code with it.</summary>
    public Processor Processor { get; set; } = cpu;

    public string Name { get; set; } = name;

    public TaskLevel Level { get; } = level;

    public VirtualTime Start { get; set; } = start;

    public VirtualTime Time { get; set; } = start;

    public TaskOutcome Outcome { get; set; }

    /// <summary>Called when it returns or crashes, but not when it is dropped.</summary>
    public Action<ProcessorTask>? Ended { get; init; }

    /// <summary>The task that it interrupted.</summary>
    public ProcessorTask? Interrupted { get; set; }

    /// <summary>Whether its turn came while a handler had its processor.</summary>
    public bool MissedTurn { get; set; }

    public bool HasBegun { get; private set; }

    /// <summary>What to call to carry on; null while it executes.</summary>
    public Action? Continuation { get; set; }

    /// <summary>Makes it ready again. It is kept, because a task that spins is parked over and over.</summary>
    public Action? Unpark { get; set; }

    public Signal? Awaited { get; set; }

    public VirtualTimer? Timeout { get; set; }

    public bool TimedOut { get; set; }

    /// <summary>Whether its machine code waits for a write or for time to pass.</summary>
    public bool IsBlocked { get; set; }

    /// <summary>How many of its calls into machine code have not returned.</summary>
    public int CallDepth { get; set; }

    /// <summary>Whether it runs the machine from within one of its own steps, which has therefore not ended.</summary>
    public bool IsInsideStep { get; set; }

    /// <summary>Why it will never run again, though it has not ended.</summary>
    public string? StuckReason { get; set; }

    public long Steps { get; set; }

    /// <summary>How many of its steps count against the allowance that all tasks share.</summary>
    public long SharedSteps { get; set; }

    /// <summary>How often it has paused since it last waited in another way.</summary>
    public int Pauses { get; set; }

    /// <summary>For how long it has paused since then.</summary>
    public TimeSpan Spun { get; set; }

    /// <summary>Its place under priority scheduling. Lower runs first.</summary>
    public long? Rank { get; set; }

    public Exception? Exception { get; private set; }

    /// <summary>Whether the procedure has ended on this host thread. One that ended on another had left the scheduler.</summary>
    public bool HasEndedHere => Volatile.Read(ref endedOnThread) == Environment.CurrentManagedThreadId;

    /// <summary>Runs the procedure up to its next scheduling point.</summary>
    public void Resume()
    {
        if (HasBegun)
        {
            Action next = Continuation!;
            Continuation = null;
            next();
        }
        else
        {
            HasBegun = true;
            _ = RunAsync();
        }
    }

    private async Task RunAsync()
    {
        try
        {
            await procedure(Processor);
        }
        catch (Exception exception)
        {
            Exception = exception;
        }

        Volatile.Write(ref endedOnThread, Environment.CurrentManagedThreadId);
    }
}

/// <summary>A scheduling point. Awaiting it hands the host thread back to the scheduler.</summary>
internal readonly struct Suspension(ProcessorTask task, int steps = 1) : ICriticalNotifyCompletion
{
    public ProcessorTask Task => task;

    [SuppressMessage("Performance", "CA1822", Justification = "The awaiter pattern needs an instance member.")]
    public bool IsCompleted => false;

    public Suspension GetAwaiter() => this;

    public void GetResult() => task.Steps += steps;

    public void OnCompleted(Action continuation) => task.Continuation = continuation;

    public void UnsafeOnCompleted(Action continuation) => task.Continuation = continuation;
}
