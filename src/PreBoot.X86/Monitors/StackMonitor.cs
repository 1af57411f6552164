using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>
/// Learns where the stacks are, and catches one that overflows. Firmware does not say how large its APs' stacks are, but it cuts
/// them from one allocation, so each ends where the next begins.
/// </summary>
internal sealed class StackMonitor(Machine machine, PageTable pages)
{
    // Start-up code keeps a few words at the top of a stack, and not the same number on each path.
    private const ulong TopSlack = 192;

    // By address. They do not overlap.
    private readonly List<GuestStack> stacks = [];

    public IReadOnlyList<GuestStack> All => stacks;

    /// <summary>The stack whose used part a stack pointer lies in, or just above.</summary>
    public GuestStack? Holding(ulong stackPointer)
    {
        int index = FirstAtOrAbove(stackPointer);
        return index < stacks.Count && stacks[index].Low <= stackPointer ? stacks[index] : null;
    }

    /// <summary>Enters a stack whose bounds are known, in the place of any that lay there.</summary>
    public GuestStack Add(GuestStack stack)
    {
        stacks.RemoveAll(other => other.Top > stack.Limit && other.Low < stack.Top);
        return Insert(stack);
    }

    public GuestStack Insert(GuestStack stack)
    {
        stacks.Insert(FirstAtOrAbove(stack.Top), stack);
        MarkPages(stack.Low, stack.Top);
        return stack;
    }

    /// <summary>The stack that a processor pushes onto after it has loaded its stack pointer.</summary>
    public GuestStack Choose(Core cpu, ulong stackPointer)
    {
        if (Holding(stackPointer) is { } known)
        {
            if (known.User is { } user && user != cpu && !CanTakeOver(cpu, user, known, stackPointer))
            {
                throw cpu.Crash(CodeFindings.StackInUse(stackPointer, user.Processor));
            }

            return known;
        }

        int above = FirstAtOrAbove(stackPointer);
        if (above > 0 && stackPointer - stacks[above - 1].Top <= TopSlack)
        {
            stacks[above - 1].Top = stackPointer;
            return stacks[above - 1];
        }

        // As alloca does, it may only have moved further down its own.
        if (above < stacks.Count && stacks[above] == cpu.Stack && cpu.Stack.User == cpu && stackPointer > cpu.Stack.Limit)
        {
            return cpu.Stack;
        }

        return Insert(new GuestStack(stackPointer, machine.Memory.RegionAt(stackPointer - 1)?.Address ?? 0));
    }

    /// <summary>Notes that a stack is used down to an address.</summary>
    public void Grow(Core cpu, GuestStack stack, ulong address)
    {
        if (address >= stack.Low)
        {
            return;
        }

        int index = FirstAtOrAbove(stack.Top);
        for (; index > 0 && stacks[index - 1] is var below && below.Top > Math.Max(address, stack.Limit); index--)
        {
            if (below.User is { } other && other != cpu)
            {
                throw cpu.Crash(CodeFindings.StackOverflow(stack.Top, below.Top, other.Processor));
            }

            address = Math.Min(address, Math.Max(below.Low, stack.Limit));
            stacks.RemoveAt(index - 1);
        }

        if (address < stack.Limit)
        {
            throw cpu.Crash(CodeFindings.StackOverflow(stack.Top, stack.Limit, neighbour: null));
        }

        MarkPages(address, stack.Low);
        stack.Low = address;
    }

    public void Clear() => stacks.Clear();

    private static bool CanTakeOver(Core cpu, Core user, GuestStack stack, ulong stackPointer)
    {
        // If an AP's first stack begins deep inside another's, that one overflowed before this AP had started.
        if (!cpu.HasUsedStack && stack.Top - stackPointer > TopSlack)
        {
            return false;
        }

        // In an exchange of stacks, each processor goes on exactly where the other stopped.
        return user.Task is null || user.Stack != stack || user.StackAddress >= stackPointer;
    }

    private void MarkPages(ulong low, ulong high)
    {
        // Nobody has a frame this large, and a wild stack pointer must not cost a page for each that it skips.
        high = Math.Min(high, low + GuestStack.LargestFrame);
        for (ulong address = low & ~Page.OffsetMask; address < high; address += Page.Size)
        {
            pages.At(address).HoldsStack = true;
        }
    }

    private int FirstAtOrAbove(ulong address)
    {
        int low = 0, high = stacks.Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = stacks[middle].Top < address ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
