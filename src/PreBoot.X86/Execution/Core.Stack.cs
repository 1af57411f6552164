using System.Runtime.CompilerServices;

namespace PreBoot.X86;

// The stack, and the calls that are on it.
internal sealed partial class Core
{
    // The part of the stack that has been used. It is empty from a switch of stacks until the next push.
    private ulong stackLow;
    private ulong stackLength;

    /// <summary>The stack that it is on; null if it has not pushed anything yet.</summary>
    public GuestStack? Stack { get; private set; }

    /// <summary>Whether it has been on any stack since INIT.</summary>
    public bool HasUsedStack { get; private set; }

    /// <summary>SP, ESP or RSP, as the stack segment says.</summary>
    public ulong StackPointer
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Rsp & System.StackMask;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        set => Rsp = (Rsp & ~System.StackMask) | (value & System.StackMask);
    }

    /// <summary>The linear address of the last thing pushed.</summary>
    public ulong StackAddress
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Registers[Slot.SsBase] + StackPointer;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Push(ulong value, int size)
    {
        StackPointer -= (uint)size;
        ulong address = StackAddress;
        if (address - stackLow >= stackLength)
        {
            UseStackDownTo(address, size);
        }

        WriteMemory(address, size, value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Pop(int size)
    {
        ulong value = ReadMemory(StackAddress, size);
        StackPointer += (uint)size;
        return value;
    }

    public void Call(ulong target, int size)
    {
        Push(Rip, size);
        Stack!.NoteCall(StackAddress, Registers[Slot.CsBase] + Rip);
        Rip = target;
    }

    public void Return(int size, ulong argumentBytes)
    {
        Rip = Pop(size);
        StackPointer += argumentBytes;
        Stack?.Unwind(StackAddress);
    }

    /// <summary>The stack pointer has been given a value that may lie on another stack.</summary>
    public void NoteStackPointerLoaded()
    {
        if (StackAddress - stackLow <= stackLength)
        {
            return;
        }

        Stack = interpreter.Stacks.Holding(StackAddress) ?? Stack;
        SetUsedRange(0, 0);

        // A call from C# belongs to its stack. If the BSP's role moves, and the stack with it, the caller must move too.
        if (Stack?.Caller is { } caller && caller != Task)
        {
            Stop(StopReason.BurstOver);
        }
    }

    /// <summary>Takes a stack that is known, or none.</summary>
    public void SwitchTo(GuestStack? stack)
    {
        (Stack, HasUsedStack) = (stack, stack is not null);
        stack?.User = this;
        SetUsedRange(stack?.Low ?? 0, stack?.Top ?? 0);
    }

    private bool IsOwnStack(ulong address)
    {
        // A frame that SUB has made room for may be touched before anything is pushed below it.
        if (address < stackLow && address >= StackAddress && stackLow - address < GuestStack.LargestFrame)
        {
            UseStackDownTo(address, size: 0);
        }

        return address - stackLow < stackLength;
    }

    private void UseStackDownTo(ulong address, int size)
    {
        if (Rehearsal is not null)
        {
            return;
        }

        bool hasSwitched = stackLength == 0 || address >= Stack!.Top;
        GuestStack stack = hasSwitched ? interpreter.Stacks.Choose(this, address + (ulong)size) : Stack!;
        interpreter.Stacks.Grow(this, stack, address);
        SwitchTo(stack);
    }

    private void SetUsedRange(ulong low, ulong top)
    {
        (stackLow, stackLength) = (low, top - low);
        RefreshDirectRange();
    }
}
