using System.Runtime.CompilerServices;
using PreBoot.Hardware;

namespace PreBoot.X86;

// Accesses to memory. One that concerns nobody else is direct. Any other is a scheduling point, and the monitors hear of it.
internal sealed partial class Core
{
    // It is slow on a processor too, and this keeps code that rewrites itself for ever within the limit's real time.
    private const int InstructionsPerCodeChange = 1000;

    // While no other processor can run, all memory is as private as the stack.
    private bool isAlone;
    private ulong directStart;
    private ulong directLength;

    /// <summary>Room for one page, for the use of one instruction.</summary>
    public Span<byte> PageBuffer => interpreter.PageBuffer;

    /// <summary>If set, the processor only shows what it would do: its accesses go here, and change nothing.</summary>
    public Rehearsal? Rehearsal { get; init; }

    public bool IsDevice(ulong address) => address >= Board.LowestMmio && pages.At(address).Kind == PageKind.Device;

    /// <summary>Whether writing zeros to the page of an address would be of no consequence to anyone.</summary>
    public bool IsBlank(ulong address) => isAlone && pages.IsBlank(address);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong ReadMemory(ulong address, int size)
    {
        Page page = pages.Guess(address);
        return page.DirectRead == PageOfEnd(address, size) && address - directStart < directLength
            ? LittleEndian.Read(page.Bytes.AsSpan(page.Start + Page.OffsetOf(address)), size)
            : ReadIndirectly(address, size);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteMemory(ulong address, int size, ulong value)
    {
        Page page = pages.Guess(address);
        if (page.DirectWrite == PageOfEnd(address, size) && address - directStart < directLength)
        {
            LittleEndian.Write(page.Bytes.AsSpan(Page.OffsetOf(address)), size, value);
        }
        else
        {
            WriteIndirectly(address, size, value);
        }
    }

    /// <summary>Reads up to a page.</summary>
    public void Load(ulong address, Span<byte> into)
    {
        int first = Math.Min(into.Length, Page.Size - Page.OffsetOf(address));
        LoadInPage(address, first).CopyTo(into);
        if (first < into.Length)
        {
            LoadInPage(address + (ulong)first, into.Length - first).CopyTo(into[first..]);
        }
    }

    /// <summary>Writes up to a page.</summary>
    public void Store(ulong address, ReadOnlySpan<byte> bytes)
    {
        int first = Math.Min(bytes.Length, Page.Size - Page.OffsetOf(address));
        StoreInPage(address, bytes[..first]);
        if (first < bytes.Length)
        {
            StoreInPage(address + (ulong)first, bytes[first..]);
        }
    }

    /// <summary>Works out again which addresses concern nobody else.</summary>
    public void RefreshDirectRange()
    {
        bool isAllPrivate = isAlone && !Spin.IsVerifying;
        (directStart, directLength) = isAllPrivate ? (0, ulong.MaxValue) : (stackLow, stackLength);
        if (Rehearsal is not null || Spin.Timer.IsWatching)
        {
            directLength = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong PageOfEnd(ulong address, int size) => (address + (uint)size - 1) & ~Page.OffsetMask;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ulong ReadIndirectly(ulong address, int size)
    {
        if (Page.OffsetOf(address) + size <= Page.Size)
        {
            return LittleEndian.Read(LoadInPage(address, size), size);
        }

        Load(address, PageBuffer[..size]);
        return LittleEndian.Read(PageBuffer, size);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void WriteIndirectly(ulong address, int size, ulong value)
    {
        LittleEndian.Write(PageBuffer, sizeof(ulong), value);
        Store(address, PageBuffer[..size]);
    }

    private ReadOnlySpan<byte> LoadInPage(ulong address, int length)
    {
        Spin.Timer.NoteAccess(address);
        Page page = pages.At(address);
        if (Rehearsal is not null || page.Kind >= PageKind.Device)
        {
            return LoadElsewhere(page, address, length);
        }

        ReadOnlySpan<byte> content = page.Slice(address, length);
        bool isOwnStack = IsOwnStack(address);
        if (page.Kind != PageKind.Flash && (!isOwnStack || RaceDetector.IsShared(page, address, length)))
        {
            if (Spin.IsVerifying && !isOwnStack)
            {
                Spin.NoteRead(address, content);
            }

            interpreter.Races.NoteRead(this, page, address, length);
            PassSchedulingPoint();
        }

        return page.IsOnBus ? machine.Bus.Read(Processor, address, length).Span : content;
    }

    private Span<byte> LoadElsewhere(Page page, ulong address, int length)
    {
        Span<byte> into = interpreter.DeviceBuffer.AsSpan(0, length);
        if (Rehearsal is not null)
        {
            Rehearsal.Load(page, address, into);
        }
        else if (page.Kind == PageKind.Device)
        {
            ReadMmio(address, into);
        }
        else
        {
            throw Crash(CodeFindings.WildRead(address));
        }

        return into;
    }

    private void StoreInPage(ulong address, ReadOnlySpan<byte> bytes)
    {
        Spin.Timer.NoteAccess(address);
        Page page = pages.At(address);
        if (Rehearsal is not null)
        {
            Rehearsal.Store(page, address, bytes);
            return;
        }

        bool isOwnStack = IsOwnStack(address);
        switch (page.Kind)
        {
            case PageKind.Device:
                WriteMmio(address, bytes);
                return;
            case PageKind.Flash:
                throw Crash(CodeFindings.FlashWrite(address));
            case PageKind.Unallocated or PageKind.Absent:
                throw Crash(CodeFindings.WildWrite(address, machine.Memory.Map));
        }

        bool changes = !bytes.SequenceEqual(page.Slice(address, bytes.Length));
        Commit(page, address, bytes, changes);
        if (isOwnStack && !RaceDetector.IsShared(page, address, bytes.Length))
        {
            return;
        }

        if (changes && !isOwnStack)
        {
            Spin.NoteChange();
        }
        else if (Spin.IsVerifying && !isOwnStack)
        {
            Spin.NoteContent(address, bytes);
        }

        if (!isAlone || page.LastWrites is not null)
        {
            interpreter.Races.NoteWrite(this, page, address, bytes.Length, changes && !isOwnStack);
        }

        PassSchedulingPoint();
    }

    private void Commit(Page page, ulong address, ReadOnlySpan<byte> bytes, bool changes)
    {
        int version = code.Version;
        if (page.IsOnBus)
        {
            machine.Bus.Write(Processor, address, bytes);
        }
        else if (changes)
        {
            pages.Write(page, address, bytes);
            pages.NoteChange(page, address, (ulong)bytes.Length);
        }
        else if (bytes.Length <= VectorSize)
        {
            // Clearing a new page in one go leaves it costing nothing, but a loop that clears it should become direct.
            pages.Write(page, address, bytes);
        }

        // The very next instruction may be among those that were overwritten.
        if (version != code.Version)
        {
            Charge(InstructionsPerCodeChange);
            Stop(StopReason.BurstOver);
        }
    }
}
