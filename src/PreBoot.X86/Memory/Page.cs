using PreBoot.Hardware;

namespace PreBoot.X86;

internal enum PageKind
{
    /// <summary>Not yet looked up, or changed since.</summary>
    Unknown,
    Allocated,
    Unallocated,
    Freed,
    Flash,
    Device,

    /// <summary>Above 4 GiB, where the machine has nothing.</summary>
    Absent,
}

/// <summary>What the interpreter knows of one page of a machine.</summary>
internal sealed class Page(ulong address)
{
    public const int Size = PhysicalMemory.PageSize;
    public const ulong OffsetMask = Size - 1;

    // No page begins here.
    private const ulong Never = 1;

    public readonly ulong Address = address;

    /// <summary>Its address while it can be read with nobody told, so that one comparison decides.</summary>
    public ulong DirectRead = Never;

    /// <summary>The same for writes.</summary>
    public ulong DirectWrite = Never;

    /// <summary>Its content is in here, from <see cref="Start"/> on.</summary>
    public byte[] Bytes = [];

    public int Start;

    public static Page None { get; } = new(Never);

    public PageKind Kind { get; set; }

    /// <summary>Whether <see cref="Bytes"/> are this machine's alone, and may be written.</summary>
    public bool IsOwned { get; set; }

    /// <summary>Whether accesses go over the machine's bus, where monitors and watchpoints see them.</summary>
    public bool IsOnBus { get; set; }

    public bool HoldsStack { get; set; }

    /// <summary>The blocks that the machine has taken from it.</summary>
    public PageCode? Code { get; set; }

    /// <summary>Null until it is written while processors run together.</summary>
    public WriteMap? LastWrites { get; set; }

    /// <summary>Processors that wait, or once waited, for a write to it.</summary>
    public List<Waiter>? Waiters { get; set; }

    public static int OffsetOf(ulong address) => (int)(address & OffsetMask);

    public Span<byte> Slice(ulong address, int length) => Bytes.AsSpan(Start + OffsetOf(address), length);

    /// <summary>Works out again whether accesses can be direct. Call it after any change.</summary>
    public void Refresh()
    {
        bool isMemory = Kind is PageKind.Allocated or PageKind.Unallocated or PageKind.Flash;
        bool isReadable = isMemory && !IsOnBus && LastWrites is null;
        bool isWritable = isReadable && Kind == PageKind.Allocated && IsOwned && Code is null && Waiters is null or [];
        DirectRead = isReadable ? Address : Never;
        DirectWrite = isWritable ? Address : Never;
    }
}
