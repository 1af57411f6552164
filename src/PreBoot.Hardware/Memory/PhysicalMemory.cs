using System.Buffers.Binary;

namespace PreBoot.Hardware;

/// <summary>The physical address space: sparse RAM from 0, flash below 4 GiB, and all ones elsewhere.</summary>
public sealed class PhysicalMemory : IMemoryReader
{
    /// <summary>The unit of allocation.</summary>
    public const int PageSize = SparsePages.PageSize;

    internal const long MaxSize = 2L << 30;
    internal const long TemporarySize = 256 << 10;
    internal const ulong RamEnd = 0xA000_0000;

    private const ulong TemporaryBase = 0x8_0000;
    private const ulong PermanentBase = 0x100_0000;

    private readonly long size;
    private readonly SparsePages pages;
    private readonly List<MemoryRegion> regions;
    private ulong nextTemporary = TemporaryBase;
    private ulong nextPermanent = PermanentBase;
    private long permanentInUse;

    internal PhysicalMemory(long size)
        : this(size, new SparsePages([]), [])
    {
    }

    private PhysicalMemory(long size, SparsePages pages, List<MemoryRegion> regions)
    {
        this.size = size;
        this.pages = pages;
        this.regions = regions;
    }

    /// <summary>Everything that was ever allocated, by address.</summary>
    public IReadOnlyList<MemoryRegion> Map => regions;

    internal FlashRom Flash
    {
        get;
        set
        {
            field = value;
            NoteChange(RamEnd, FlashRom.End - RamEnd);
        }
    } = FlashRom.Empty;

    /// <summary>Changes whenever the content may have.</summary>
    internal long Version { get; private set; }

    /// <summary>It is not told of what it writes through <see cref="OwnPage"/>. Forks start without one.</summary>
    internal IMemoryListener? Listener { get; set; }

    /// <summary>A snapshot of a range.</summary>
    public ReadOnlyMemory<byte> Read(ulong address, int length)
    {
        if (address >= RamEnd)
        {
            return Flash.Read(Math.Min(address, FlashRom.End), length);
        }

        byte[] bytes = GC.AllocateUninitializedArray<byte>(length);
        Read(address, bytes);
        return bytes;
    }

    /// <summary>Changes RAM. As on hardware, a write to anything else is dropped.</summary>
    public void Write(ulong address, ReadOnlySpan<byte> bytes)
    {
        if (address < RamEnd)
        {
            pages.Write(address, bytes[..(int)Math.Min((ulong)bytes.Length, RamEnd - address)]);
            NoteChange(address, (ulong)bytes.Length);
        }
    }

    internal void Read(ulong address, Span<byte> into)
    {
        if (address >= RamEnd)
        {
            Read(address, into.Length).Span.CopyTo(into);
            return;
        }

        int inRam = (int)Math.Min((ulong)into.Length, RamEnd - address);
        pages.Read(address, into[..inRam]);
        into[inRam..].Fill(FlashRom.Erased);
    }

    /// <summary>Reads a little-endian number of up to 8 bytes.</summary>
    internal ulong ReadValue(ulong address, int length)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        Read(address, bytes[..length]);
        return BinaryPrimitives.ReadUInt64LittleEndian(bytes);
    }

    /// <summary>Writes a little-endian number of up to 8 bytes.</summary>
    internal void WriteValue(ulong address, int length, ulong value)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        BinaryPrimitives.WriteUInt64LittleEndian(bytes, value);
        Write(address, bytes[..length]);
    }

    /// <summary>A page without a copy, for the <see cref="Listener"/>; empty if it is RAM that was never written.</summary>
    internal ReadOnlyMemory<byte> ViewPage(ulong number) =>
        number < RamEnd / PageSize ? pages.View(number) : Read(number * PageSize, PageSize);

    /// <summary>A page of RAM for the <see cref="Listener"/> to write to. It calls <see cref="NoteWrites"/> for that.</summary>
    internal byte[] OwnPage(ulong number) => pages.Own(number);

    internal void NoteWrites() => Version++;

    /// <summary>
    /// Takes zeroed pages, or returns null if there are not enough. Firmware and kernels use <see cref="MemoryBus.Allocate"/>.
    /// </summary>
    internal MemoryRegion? Allocate(long bytes, MemoryKind kind, string owner)
    {
        long rounded = (Math.Clamp(bytes, 1, MaxSize + 1) + PageSize - 1) / PageSize * PageSize;
        bool isTemporary = kind == MemoryKind.Temporary;
        ref ulong next = ref isTemporary ? ref nextTemporary : ref nextPermanent;
        var region = new MemoryRegion(next, rounded, kind, owner);
        bool fits = isTemporary
            ? region.End <= TemporaryBase + TemporarySize
            : region.End <= RamEnd && permanentInUse + rounded <= size;
        if (!fits)
        {
            return null;
        }

        next = region.End;
        permanentInUse += isTemporary ? 0 : rounded;
        Add(region);
        return region;
    }

    /// <summary>
    /// Takes whole pages at a given place below permanent memory, such as those in which APs start. Null if any is in use.
    /// </summary>
    internal MemoryRegion? AllocateAt(ulong address, long bytes, MemoryKind kind, string owner)
    {
        var region = new MemoryRegion(address, bytes, kind, owner);
        bool isTemporary = region.End > TemporaryBase && address < TemporaryBase + TemporarySize;
        if (isTemporary || region.End > PermanentBase || regions.Exists(other => !other.IsFreed && Overlaps(other)))
        {
            return null;
        }

        Forget(Overlaps);
        Add(region);
        return region;

        bool Overlaps(MemoryRegion other) => other.Address < region.End && other.End > address;
    }

    /// <summary>Makes all temporary memory new again, as a reset does.</summary>
    internal void RestartTemporary()
    {
        FreeAll(MemoryKind.Temporary);
        Forget(region => region.Kind == MemoryKind.Temporary);
        nextTemporary = TemporaryBase;
    }

    /// <summary>Makes further permanent allocations begin no lower than an address.</summary>
    internal void SkipTo(ulong address) =>
        nextPermanent = Math.Max(nextPermanent, (Math.Min(address, RamEnd) + PageSize - 1) / PageSize * PageSize);

    /// <summary>The region that holds an address, freed or not.</summary>
    internal MemoryRegion? RegionAt(ulong address) =>
        IndexAt(address) is >= 0 and var index && regions[index].End > address ? regions[index] : null;

    /// <summary>Fills allocated memory from bytes that never change, without copying them.</summary>
    internal void Share(ulong address, ReadOnlyMemory<byte> bytes)
    {
        pages.Share(address, bytes);
        NoteChange(address, (ulong)bytes.Length);
    }

    /// <summary>Gives back the region that begins at an address, and returns false if none does. Its content is lost.</summary>
    internal bool Free(ulong address)
    {
        int index = IndexAt(address);
        if (index < 0 || regions[index] is not { IsFreed: false } region || region.Address != address)
        {
            return false;
        }

        regions[index] = region with { IsFreed = true };
        permanentInUse -= region.Address < PermanentBase ? 0 : region.Size;
        pages.Discard(region);
        NoteChange(region.Address, (ulong)region.Size);
        return true;
    }

    internal void FreeAll(MemoryKind kind) =>
        regions.FindAll(region => region.Kind == kind).ForEach(region => Free(region.Address));

    /// <summary>The first freed region that a range touches.</summary>
    internal MemoryRegion? FindFreed(ulong address, int length)
    {
        ulong end = address + (ulong)length;
        for (int index = Math.Max(IndexAt(address), 0); index < regions.Count && regions[index].Address < end; index++)
        {
            if (regions[index].IsFreed && regions[index].End > address)
            {
                return regions[index];
            }
        }

        return null;
    }

    internal PhysicalMemory Fork()
    {
        Listener?.Shared();
        return new(size, pages.Fork(), [.. regions])
        {
            Flash = Flash,
            nextTemporary = nextTemporary,
            nextPermanent = nextPermanent,
            permanentInUse = permanentInUse,
        };
    }

    private void Add(MemoryRegion region)
    {
        regions.Insert(IndexAt(region.Address) + 1, region);
        Listener?.Changed(region.Address, (ulong)region.Size);
    }

    private void Forget(Predicate<MemoryRegion> match)
    {
        regions.FindAll(match).ForEach(region => NoteChange(region.Address, (ulong)region.Size));
        regions.RemoveAll(match);
    }

    private void NoteChange(ulong address, ulong length)
    {
        Version++;
        Listener?.Changed(address, length);
    }

    /// <summary>The index of the last region that begins at or below an address, or -1.</summary>
    private int IndexAt(ulong address)
    {
        int low = 0, high = regions.Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = regions[middle].Address <= address ? (middle + 1, high) : (low, middle);
        }

        return low - 1;
    }
}
