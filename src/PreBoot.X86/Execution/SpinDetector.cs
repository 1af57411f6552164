using System.Runtime.InteropServices;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>Finds out that a processor is only waiting, so that the wait costs no real time.</summary>
/// <remarks>
/// Now and then it notes a block and the registers, at intervals that double (Brent's way of finding a cycle). If both come round
/// again, it watches one more round. If that changes nothing either, every further round would be the same, until another
/// processor writes to something that the round used. Nothing is guessed, so code that does get on is never held up.
/// </remarks>
internal sealed class SpinDetector(Core cpu)
{
    private const int FirstInterval = 64;
    private const int MaxAccesses = 1 << 16;
    private const int MaxStackSize = 1 << 18;

    // A loop whose counter is on the stack comes round with equal registers every time.
    private const int MaxAttempts = 2;

    private readonly List<(ulong Address, int Length)> accesses = [];
    private readonly List<byte> contents = [];
    private readonly List<byte> stackBytes = [];
    private RegisterFile registers;
    private ulong flags;
    private long interval = FirstInterval;
    private int attempts;
    private bool hasPaused;
    private bool readsDevice;

    public TimedWait Timer { get; } = new(cpu);

    /// <summary>The block that it looks out for.</summary>
    public Block? Probe { get; private set; }

    /// <summary>The processor's <see cref="Core.Work"/> at which it chooses another.</summary>
    public long NextProbeAt { get; private set; }

    /// <summary>Whether it is watching a round, and must hear of every access outside the stack.</summary>
    public bool IsVerifying { get; private set; }

    /// <summary>The last address outside the stack that the round read, if there is one.</summary>
    public ulong? LastRead { get; private set; }

    /// <summary>What the last round that was watched read or wrote outside the stack.</summary>
    public ReadOnlySpan<(ulong Address, int Length)> Accesses => CollectionsMarshal.AsSpan(accesses);

    /// <summary>The processor is about to enter a block. Stops it if that would be in vain.</summary>
    public void Visit(Block block)
    {
        if (block == Probe && ((ReadOnlySpan<ulong>)registers).SequenceEqual(cpu.Registers) && flags == cpu.Rflags)
        {
            CompleteRound();
        }
        else if (cpu.Work >= NextProbeAt)
        {
            SetVerifying(false);
            (Probe, registers, flags, attempts) = (block, cpu.Registers, cpu.Rflags, 0);
            NextProbeAt = cpu.Work + interval;
            interval *= 2;
        }
    }

    public void NoteRead(ulong address, ReadOnlySpan<byte> content)
    {
        LastRead = address;
        NoteContent(address, content);
    }

    /// <summary>Also for a write that changed nothing: it would again, once another processor has written there.</summary>
    public void NoteContent(ulong address, ReadOnlySpan<byte> content)
    {
        accesses.Add((address, content.Length));
        contents.AddRange(content);
        if (contents.Count > MaxAccesses * sizeof(ulong))
        {
            NoteChange();
        }
    }

    public void NoteDeviceRead() => readsDevice = true;

    public void NoteClockRead()
    {
        Restart();
        Timer.NoteClockRead();
    }

    /// <summary>PAUSE is a hint that a wait has begun, which is worth a fresh look.</summary>
    public void NotePause()
    {
        if (!hasPaused && interval > FirstInterval * 4)
        {
            Restart();
        }

        hasPaused = true;
    }

    /// <summary>The processor has changed something that a round is not compared by.</summary>
    public void NoteChange()
    {
        hasPaused = false;
        SetVerifying(false);
    }

    /// <summary>The processor has done something after which any wait is a new one.</summary>
    public void NoteProgress()
    {
        Restart();
        Timer.End();
    }

    private void Restart()
    {
        NoteChange();
        (Probe, interval, NextProbeAt) = (null, FirstInterval, cpu.Work + FirstInterval / 4);
        cpu.CheckSoon();
    }

    private void CompleteRound()
    {
        NextProbeAt = cpu.Work + interval;
        if (IsVerifying && IsMemoryUnchanged())
        {
            SetVerifying(false);
            attempts = 0;
            if (readsDevice)
            {
                Timer.NotePoll();
            }
            else
            {
                cpu.Stop(StopReason.Spins);
            }
        }
        else if (attempts++ == MaxAttempts || StackSize > MaxStackSize)
        {
            Probe = null;
            SetVerifying(false);
        }
        else
        {
            BeginRound();
        }
    }

    private ulong StackSize => cpu.Stack is { } stack ? stack.Top - stack.Low : 0;

    private void BeginRound()
    {
        accesses.Clear();
        contents.Clear();
        (readsDevice, LastRead) = (false, null);
        CollectionsMarshal.SetCount(stackBytes, (int)StackSize);
        cpu.Processor.Machine.Memory.Read(cpu.Stack?.Low ?? 0, CollectionsMarshal.AsSpan(stackBytes));
        SetVerifying(true);
    }

    private bool IsMemoryUnchanged()
    {
        ReadOnlySpan<byte> expected = CollectionsMarshal.AsSpan(contents);
        foreach ((ulong address, int length) in accesses)
        {
            if (!Holds(address, expected[..length]))
            {
                return false;
            }

            expected = expected[length..];
        }

        return (ulong)stackBytes.Count == StackSize && Holds(cpu.Stack?.Low ?? 0, CollectionsMarshal.AsSpan(stackBytes));
    }

    private bool Holds(ulong address, ReadOnlySpan<byte> expected)
    {
        PhysicalMemory memory = cpu.Processor.Machine.Memory;
        for (int offset = 0; offset < expected.Length; offset += Page.Size)
        {
            Span<byte> found = cpu.PageBuffer[..Math.Min(Page.Size, expected.Length - offset)];
            memory.Read(address + (ulong)offset, found);
            if (!expected[offset..].StartsWith(found))
            {
                return false;
            }
        }

        return true;
    }

    private void SetVerifying(bool isVerifying)
    {
        if (IsVerifying != isVerifying)
        {
            IsVerifying = isVerifying;
            cpu.RefreshDirectRange();
        }
    }
}
