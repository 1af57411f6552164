namespace PreBoot.X86;

/// <summary>One wait of a spinning processor, for a write to what its loop uses or to its stack.</summary>
internal sealed class Waiter
{
    private const int WordSize = sizeof(ulong);

    private readonly Core cpu;
    private readonly Interpreter interpreter;
    private readonly HashSet<ulong> words = [];

    private Waiter(Interpreter interpreter, Core cpu)
    {
        (this.interpreter, this.cpu) = (interpreter, cpu);
        cpu.Waiter = this;

        // Recent versions of EDK II compare with a global there, which only a debugger ever changes.
        IsDeadLoop = cpu.Spin.LastRead is null || interpreter.Code.IsWithin(cpu, "CpuDeadLoop");
        foreach ((ulong address, int length) in cpu.Spin.Accesses)
        {
            Watch(address);
            for (ulong word = address / WordSize; word * WordSize < address + (ulong)length; word++)
            {
                words.Add(word);
            }
        }

        for (ulong address = (cpu.Stack?.Low ?? 0) & ~Page.OffsetMask; address < cpu.Stack?.Top; address += Page.Size)
        {
            Watch(address);
        }
    }

    /// <summary>Whether the loop waits for nothing that a processor could write.</summary>
    public bool IsDeadLoop { get; }

    private bool IsOver => cpu.Waiter != this;

    /// <summary>Begins the wait of a processor that the spin detector has stopped.</summary>
    public static Waiter Begin(Interpreter interpreter, Core cpu) => new(interpreter, cpu);

    /// <summary>Wakes those who wait for a write to a range, and takes all who no longer wait off the list.</summary>
    public static void WakeAll(List<Waiter> waiters, ulong address, ulong length)
    {
        int kept = 0;
        for (int index = 0; index < waiters.Count; index++)
        {
            Waiter waiter = waiters[index];
            if (!waiter.IsOver && waiter.WaitsFor(address, length))
            {
                waiter.Wake();
            }

            if (!waiter.IsOver)
            {
                waiters[kept++] = waiter;
            }
        }

        waiters.RemoveRange(kept, waiters.Count - kept);
    }

    private void Watch(ulong address)
    {
        Page page = interpreter.Pages.At(address);
        List<Waiter> waiters = page.Waiters ??= [];
        if (waiters is [.., { IsOver: true }])
        {
            waiters.RemoveAt(waiters.Count - 1);
        }

        if (waiters.Count == 0 || waiters[^1] != this)
        {
            waiters.Add(this);
            page.Refresh();
        }
    }

    private bool WaitsFor(ulong address, ulong length)
    {
        // Waking in vain does no harm.
        if (length > Page.Size || (cpu.Stack is { } stack && address < stack.Top && address + length > stack.Low))
        {
            return true;
        }

        for (ulong word = address / WordSize; word * WordSize < address + length; word++)
        {
            if (words.Contains(word))
            {
                return true;
            }
        }

        return false;
    }

    private void Wake()
    {
        cpu.Waiter = null;
        cpu.Processor.Machine.Scheduler.Unblock(cpu.Task!);
        interpreter.Executing?.NoteWakingOther();
    }
}
