using System.Runtime.CompilerServices;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>A range of memory that is in use as a stack, with the calls that have not returned.</summary>
internal sealed class GuestStack(ulong top, ulong limit)
{
    /// <summary>A stack pointer that moves down by more than this has gone to another stack.</summary>
    public const ulong LargestFrame = 1 << 20;

    private const int MaxDepth = 1 << 16;

    private Frame[] frames = new Frame[16];
    private int depth;

    /// <summary>The address just above it.</summary>
    public ulong Top { get; set; } = top;

    /// <summary>The lowest address that has been used.</summary>
    public ulong Low { get; set; } = top;

    /// <summary>The lowest address that it may have, unless another stack is in the way.</summary>
    public ulong Limit { get; } = limit;

    /// <summary>The processor that last pushed onto it.</summary>
    public Core? User { get; set; }

    /// <summary>The task whose C# code waits for a call on it to return.</summary>
    public ProcessorTask? Caller { get; set; }

    /// <summary>The calls, the outermost first.</summary>
    public ReadOnlySpan<Frame> Frames => frames.AsSpan(0, depth);

    public bool Holds(ulong address) => address >= Low && address < Top;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void NoteCall(ulong slot, ulong returnAddress)
    {
        Unwind(slot + 1);
        if (depth == frames.Length)
        {
            MakeRoom();
        }

        frames[depth++] = new Frame(slot, returnAddress);
    }

    /// <summary>Forgets the calls whose return addresses lie below a stack pointer, however they were left.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Unwind(ulong stackPointer)
    {
        while (depth > 0 && frames[depth - 1].Slot < stackPointer)
        {
            depth--;
        }
    }

    public GuestStack Copy() => new(Top, Limit) { Low = Low, frames = [.. frames], depth = depth };

    private void MakeRoom()
    {
        if (depth < MaxDepth)
        {
            Array.Resize(ref frames, depth * 2);
        }
        else
        {
            depth /= 2;
            Array.Copy(frames, depth, frames, 0, depth);
        }
    }

    /// <summary>A call: where on the stack its return address is, and that address.</summary>
    internal readonly record struct Frame(ulong Slot, ulong ReturnAddress);
}
