namespace PreBoot.Hardware;

/// <summary>Something that processors wait for, such as an EFI event or a counter in memory. Once set, it stays set.</summary>
/// <param name="machine">The machine whose processors use it.</param>
/// <param name="name">What a deadlock report says that they wait for.</param>
/// <param name="count">How many calls of <see cref="Set"/> it takes.</param>
public sealed class Signal(Machine machine, string name, int count = 1)
{
    private List<ProcessorTask>? waiters;
    private int remaining = count;

    /// <summary>What a deadlock report says that processors wait for.</summary>
    public string Name { get; } = name;

    /// <summary>Whether waiting is over.</summary>
    public bool IsSet => remaining <= 0;

    /// <summary>The latest of the times at which it was counted down. No waiter continues before that.</summary>
    internal VirtualTime Time { get; private set; }

    /// <summary>Counts down, and releases the waiters at zero.</summary>
    public void Set()
    {
        if (IsSet)
        {
            return;
        }

        Time = VirtualTime.Later(Time, machine.Now);
        if (--remaining == 0)
        {
            waiters?.ForEach(waiter => machine.Scheduler.Release(waiter, this));
            waiters = null;
        }
    }

    internal void AddWaiter(ProcessorTask task) => (waiters ??= []).Add(task);
}
