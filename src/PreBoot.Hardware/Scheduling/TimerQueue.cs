namespace PreBoot.Hardware;

/// <summary>Things to do at a virtual time. Equal times keep the order in which they were added.</summary>
internal sealed class TimerQueue
{
    private readonly PriorityQueue<VirtualTimer, (long Ticks, long Sequence)> timers = new();
    private long sequence;

    /// <summary>The timer that is due first, if any.</summary>
    public VirtualTimer? Next
    {
        get
        {
            while (timers.TryPeek(out VirtualTimer? timer, out _))
            {
                if (!timer.IsCancelled)
                {
                    return timer;
                }

                timers.Dequeue();
            }

            return null;
        }
    }

    public VirtualTimer Add(VirtualTime due, Action action)
    {
        var timer = new VirtualTimer(due, action);
        timers.Enqueue(timer, (due.SincePowerOn.Ticks, sequence++));
        return timer;
    }

    public void FireAllDueAt(VirtualTime time)
    {
        while (Next is { } timer && timer.Due == time)
        {
            timers.Dequeue();
            timer.Action();
        }
    }

    public void Clear() => timers.Clear();
}

internal sealed class VirtualTimer(VirtualTime due, Action action)
{
    public VirtualTime Due { get; } = due;

    public Action Action { get; } = action;

    public bool IsCancelled { get; private set; }

    public void Cancel() => IsCancelled = true;
}
