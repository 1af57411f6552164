using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>The pages that machine code has touched. It keeps them in step with what C# code does to the same memory.</summary>
internal sealed class PageTable(Machine machine, CodeCache code) : IMemoryListener
{
    // Chipsets give the top 16 MiB to flash, however little of that a machine fills.
    private const ulong LowestFlash = 0xFF00_0000;
    private const int RecentCount = 512;

    private static readonly byte[] Zeros = new byte[Page.Size];

    private readonly Dictionary<ulong, Page> pages = [];
    private RecentPages recent = RecentPages.Empty();
    private Watchpoint[] watchpoints = [];

    /// <summary>A guess at the page of an address, which takes no time and may be another page.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Page Guess(ulong address) => recent[IndexOf(address)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Page At(ulong address)
    {
        Page page = Guess(address);
        return page.Address == (address & ~Page.OffsetMask) && page.Kind != PageKind.Unknown ? page : Find(address);
    }

    /// <summary>Whether an address is in allocated RAM that has never been written, and that nothing watches.</summary>
    public bool IsBlank(ulong address) =>
        watchpoints.Length == 0 && KindAt(address) == PageKind.Allocated && machine.Memory.ViewPage(address / Page.Size).IsEmpty;

    /// <summary>Changes allocated RAM within a page, and tells those whom that concerns.</summary>
    public void Write(Page page, ulong address, ReadOnlySpan<byte> bytes)
    {
        if (!page.IsOwned)
        {
            (page.Bytes, page.Start, page.IsOwned) = (machine.Memory.OwnPage(page.Address / Page.Size), 0, true);
            page.Refresh();
        }

        bytes.CopyTo(page.Slice(address, bytes.Length));
    }

    /// <summary>Drops the code, and wakes the processors, that depend on a range within a page.</summary>
    public void NoteChange(Page page, ulong address, ulong length)
    {
        if (page.Code is not null)
        {
            code.Forget(page, address, length);
        }

        if (page.Waiters is [_, ..])
        {
            Waiter.WakeAll(page.Waiters, address, length);
            page.Refresh();
        }
    }

    /// <summary>Catches up with watchpoints that were injected since the last call.</summary>
    public void NoteWatchpoints()
    {
        if (watchpoints != machine.Faults.Watchpoints)
        {
            watchpoints = machine.Faults.Watchpoints;
            Shared();
        }
    }

    public void Changed(ulong address, ulong length)
    {
        ulong first = address & ~Page.OffsetMask, end = address + length;
        if (length / Page.Size > (ulong)pages.Count)
        {
            foreach (Page page in pages.Values)
            {
                if (page.Address >= first && page.Address < end)
                {
                    Unmap(page);
                    NoteChange(page, address, length);
                }
            }

            return;
        }

        for (ulong next = first; next < end; next += Page.Size)
        {
            if (pages.TryGetValue(next, out Page? page))
            {
                Unmap(page);
                NoteChange(page, address, length);
            }
        }
    }

    public void Shared()
    {
        foreach (Page page in pages.Values)
        {
            Unmap(page);
        }
    }

    // The stacks of APs lie a power of two apart, so higher bits must have a say.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int IndexOf(ulong address) => (int)((address >> 12 ^ address >> 21) % RecentCount);

    private static void Unmap(Page page)
    {
        page.Kind = PageKind.Unknown;
        page.Refresh();
    }

    private Page Find(ulong address)
    {
        address &= ~Page.OffsetMask;
        Page page = CollectionsMarshal.GetValueRefOrAddDefault(pages, address, out _) ??= new Page(address);
        if (page.Kind == PageKind.Unknown)
        {
            Map(page);
        }

        return recent[IndexOf(address)] = page;
    }

    private void Map(Page page)
    {
        page.Kind = KindAt(page.Address);
        page.IsOwned = false;
        page.IsOnBus = page.Kind == PageKind.Freed || (watchpoints.Length > 0 && HasWatchpoint(page.Address));
        ReadOnlyMemory<byte> view = page.Kind < PageKind.Device ? machine.Memory.ViewPage(page.Address / Page.Size) : default;
        if (view.IsEmpty)
        {
            (page.Bytes, page.Start) = (Zeros, 0);
        }
        else if (MemoryMarshal.TryGetArray(view, out ArraySegment<byte> segment))
        {
            (page.Bytes, page.Start) = (segment.Array!, segment.Offset);
        }
        else
        {
            (page.Bytes, page.Start) = (view.ToArray(), 0);
        }

        page.Refresh();
    }

    private bool HasWatchpoint(ulong address) => watchpoints.Any(watchpoint => watchpoint.Overlaps(address, Page.Size));

    private PageKind KindAt(ulong address)
    {
        if (address < PhysicalMemory.RamEnd)
        {
            return machine.Memory.RegionAt(address) switch
            {
                null => PageKind.Unallocated,
                { IsFreed: true } => PageKind.Freed,
                _ => PageKind.Allocated,
            };
        }

        if (address >= FlashRom.End)
        {
            bool isDeclared = machine.DeclaredRegisters.Find(AddressSpace.Mmio, address, Page.Size) is not null;
            return isDeclared ? PageKind.Device : PageKind.Absent;
        }

        bool isFlash = address + Page.Size > Math.Min(machine.Memory.Flash.Start, LowestFlash) && !machine.Board.IsMmio(address);
        return isFlash ? PageKind.Flash : PageKind.Device;
    }

    [InlineArray(RecentCount)]
    private struct RecentPages
    {
        private Page first;

        public static RecentPages Empty()
        {
            RecentPages pages = default;
            ((Span<Page>)pages).Fill(Page.None);
            return pages;
        }
    }
}
