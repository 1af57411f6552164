using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Catches two processors that write the same bytes in an order that nothing fixes.</summary>
/// <remarks>
/// Firmware synchronises through plain variables as often as through locks, and x86 keeps stores in order. So any read puts the
/// reader after the write whose value it gets, and a read is never a race. INIT, SIPI and C# code give order too.
/// </remarks>
internal sealed class RaceDetector(Interpreter interpreter)
{
    // Beyond these, which take 64 MiB each, further places go unwatched and the report says so.
    private const int MaxPages = 4096;
    private const int MaxWrites = 1 << 20;

    // Number 0 is no write.
    private readonly List<SharedWrite> writes = [default];
    private readonly List<int> unordered = [];
    private readonly HashSet<(ulong, ulong)> reported = [];

    // What C# code does is not watched, so whatever passes through it counts as ordered.
    private readonly WriteOrder host = new(-1);
    private int pageCount;
    private bool isFull;

    /// <summary>Whether any of some bytes has been written while processors ran together.</summary>
    public static bool IsShared(Page page, ulong address, int length) =>
        page.LastWrites is { } map && map.HasAny(Page.OffsetOf(address), length);

    public void NoteEnteringHost(Core cpu) => host.Follow(cpu.Order.Now);

    public void NoteLeavingHost(Core cpu) => cpu.Order.Follow(host.Now);

    public void NoteRead(Core cpu, Page page, ulong address, int length)
    {
        cpu.Order.NoteRead(address);
        if (page.HoldsStack)
        {
            ShareStack(cpu, page, address, length);
        }

        // The write of INC and its like is judged first, as though another processor had come between its two accesses.
        if (page.LastWrites is not null && !cpu.Current.IsUnlockedUpdate)
        {
            foreach (int number in Unordered(cpu, page.LastWrites, address, length))
            {
                cpu.Order.Follow(WriteAt(number).Moment);
            }
        }
    }

    public void NoteWrite(Core cpu, Page page, ulong address, int length, bool changes)
    {
        if (page.HoldsStack)
        {
            ShareStack(cpu, page, address, length);
        }

        foreach (int number in page.LastWrites is null ? [] : Unordered(cpu, page.LastWrites, address, length))
        {
            JudgeUnordered(cpu, WriteAt(number), address, changes);
        }

        Record(cpu, page, address, length, isPlainChange: changes && !cpu.Current.IsLocked, cpu.Current.IsLocked);
    }

    /// <summary>A processor's writes after some number of them that changed memory without a lock, and are still there.</summary>
    public List<SharedWrite> PlainChangesAfter(Core cpu, int count) =>
    [
        .. writes
            .Where(write => write.IsPlainChange && write.Moment.Processor == cpu.Processor.Number && write.Moment.Count > count)
            .OrderBy(write => write.Moment.Count),
    ];

    private ref SharedWrite WriteAt(int number) => ref CollectionsMarshal.AsSpan(writes)[number];

    /// <summary>The last writes to a range that a processor is not known to come after.</summary>
    private ReadOnlySpan<int> Unordered(Core cpu, WriteMap map, ulong address, int length)
    {
        unordered.Clear();
        for (int offset = Page.OffsetOf(address), end = offset + length, previous = 0; offset < end;)
        {
            foreach (int number in map.Next(ref offset, end))
            {
                if (number != previous && number != 0 && !cpu.Order.IsAfter(WriteAt(number).Moment))
                {
                    unordered.Add(number);
                }

                previous = number;
            }
        }

        return CollectionsMarshal.AsSpan(unordered);
    }

    private void JudgeUnordered(Core cpu, in SharedWrite earlier, ulong address, bool changes)
    {
        Op op = cpu.Current;

        // Two processors that each add one to what they have read store the same value.
        bool storesRegister = op.Second.Register != Register.None;
        bool losesUpdate = op.IsUnlockedUpdate ? changes : storesRegister && cpu.Order.HasJustRead(address);

        // It is no race to set a counter that others change atomically, or to reuse memory once all others have stopped.
        bool overwrites = changes && !earlier.IsLocked && !cpu.Processor.Machine.Scheduler.IsAlone;
        if ((losesUpdate || overwrites) && reported.Add((earlier.Place.Address, cpu.InstructionAddress)))
        {
            interpreter.ReportRace(cpu, address, earlier, losesUpdate);
        }

        if (op.IsUnlockedUpdate)
        {
            cpu.Order.Follow(earlier.Moment);
        }
    }

    // The owner of a stack writes to it unwatched, until another processor is seen to have a pointer into it.
    private void ShareStack(Core cpu, Page page, ulong address, int length)
    {
        if (!IsShared(page, address, length)
            && interpreter.Stacks.Holding(address + 1) is { User: { } owner } stack && owner != cpu && stack.Holds(address))
        {
            Record(owner, page, address, length, isPlainChange: false, isLocked: false);
            cpu.Order.Follow(owner.Order.Now);
        }
    }

    private void Record(Core cpu, Page page, ulong address, int length, bool isPlainChange, bool isLocked)
    {
        if (!HasRoom(page))
        {
            return;
        }

        WriteOrder order = cpu.Order;
        order.Count++;
        order.CountAtPlainChange = isPlainChange ? order.Count : order.CountAtPlainChange;
        var write = new SharedWrite(order.Now, address, length, Place.Of(cpu), isPlainChange, isLocked);
        int number = page.LastWrites!.At(Page.OffsetOf(address));
        if (number != 0 && WriteAt(number).Address == address && WriteAt(number).Length == length)
        {
            WriteAt(number) = write;
        }
        else
        {
            number = writes.Count;
            writes.Add(write);
        }

        page.LastWrites.Fill(Page.OffsetOf(address), length, number);
    }

    private bool HasRoom(Page page)
    {
        if (page.LastWrites is null && pageCount < MaxPages)
        {
            pageCount++;
            page.LastWrites = new WriteMap();
            page.Refresh();
        }

        if (!isFull && (page.LastWrites is null || writes.Count >= MaxWrites))
        {
            // With writes missing, order would be missing too, and sound code would seem to race.
            isFull = true;
            interpreter.GiveUpOnRaces();
        }

        return !isFull;
    }
}

/// <summary>The last write to some bytes.</summary>
internal readonly record struct SharedWrite(
    Moment Moment, ulong Address, int Length, Place Place, bool IsPlainChange, bool IsLocked);

/// <summary>An instruction and the call that led to it: all that is kept of a call stack for later.</summary>
internal readonly record struct Place(ulong Address, ulong Caller)
{
    public static Place Of(Core cpu) =>
        new(cpu.InstructionAddress, cpu.Stack is { Frames: [.., var frame] } ? frame.ReturnAddress : 0);
}
