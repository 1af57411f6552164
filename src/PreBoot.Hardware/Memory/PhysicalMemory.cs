namespace PreBoot.Hardware;

/// <summary>The physical address space: sparse RAM from 0, flash below 4 GiB, and all ones elsewhere.</summary>
public sealed class PhysicalMemory : IMemoryReader
{
    /// <summary>The unit of allocation.</summary>
    public const int PageSize = SparsePages.PageSize;

    internal const long MaxSize = 2L << 30;
    internal const long TemporarySize = 256 << 10;

    private const ulong TemporaryBase = 0x8_0000;
    private const ulong PermanentBase = 0x100_0000;
    private const ulong RamEnd = 0xA000_0000;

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
            Version++;
        }
    } = FlashRom.Empty;

    /// <summary>Changes whenever the content may have.</summary>
    internal long Version { get; private set; }

    /// <summary>A snapshot of a range.</summary>
    public ReadOnlyMemory<byte> Read(ulong address, int length)
    {
        if (address >= RamEnd)
        {
            return Flash.Read(Math.Min(address, FlashRom.End), length);
        }

        byte[] bytes = GC.AllocateUninitializedArray<byte>(length);
        int inRam = (int)Math.Min((ulong)length, RamEnd - address);
        pages.Read(address, bytes.AsSpan(0, inRam));
        bytes.AsSpan(inRam).Fill(FlashRom.Erased);
        return bytes;
    }

    /// <summary>Changes RAM. As on hardware, a write to anything else is dropped.</summary>
    public void Write(ulong address, ReadOnlySpan<byte> bytes)
    {
        if (address < RamEnd)
        {
            pages.Write(address, bytes[..(int)Math.Min((ulong)bytes.Length, RamEnd - address)]);
            Version++;
        }
    }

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
        regions.Insert(IndexAt(region.Address) + 1, region);
        return region;
    }

    /// <summary>Fills allocated memory from bytes that never change, without copying them.</summary>
    internal void Share(ulong address, ReadOnlyMemory<byte> bytes)
    {
        pages.Share(address, bytes);
        Version++;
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
        permanentInUse -= region.Kind == MemoryKind.Temporary ? 0 : region.Size;
        pages.Discard(region);
        Version++;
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

    internal PhysicalMemory Fork() => new(size, pages.Fork(), [.. regions])
    {
        Flash = Flash,
        nextTemporary = nextTemporary,
        nextPermanent = nextPermanent,
        permanentInUse = permanentInUse,
    };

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
