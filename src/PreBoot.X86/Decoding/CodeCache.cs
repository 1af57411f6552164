using System.Runtime.CompilerServices;

namespace PreBoot.X86;

/// <summary>The blocks that one machine has taken from a page, and the bounds of their bytes.</summary>
internal sealed class PageCode
{
    public List<Block> Blocks { get; } = [];

    public ulong Start { get; set; } = ulong.MaxValue;

    public ulong End { get; set; }
}

/// <summary>The blocks that are known to match one machine's memory. A write to the bytes of one drops it.</summary>
internal sealed class CodeCache
{
    private const int Count = 8192;

    private Entries entries;

    /// <summary>Changes whenever a block is dropped.</summary>
    public int Version { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block? Find(ulong ip, ulong segmentBase, int bitness)
    {
        Block? block = entries[IndexOf(ip)];
        bool isIt = block is not null
            && block.Start.Ip == ip && block.Start.SegmentBase == segmentBase && block.Start.Bitness == bitness;
        return isIt ? block : null;
    }

    public void Add(Block block) => entries[IndexOf(block.Start.Ip)] = block;

    /// <summary>Notes that some bytes of a block lie in a page. Call it before <see cref="Add"/>.</summary>
    public void Watch(Page page, Block block)
    {
        // Blocks that keep pushing each other out of one entry would otherwise be listed without end.
        if (page.Code?.Blocks.Count > Page.Size)
        {
            Forget(page, page.Address, Page.Size);
        }

        if (page.Code is not { } code)
        {
            page.Code = code = new PageCode();
            page.Refresh();
        }

        code.Blocks.Add(block);
        code.Start = Math.Min(code.Start, block.Start.Linear);
        code.End = Math.Max(code.End, block.Start.Linear + (ulong)block.Bytes.Length);
    }

    /// <summary>Drops the blocks of a page, if a range lies among them.</summary>
    public void Forget(Page page, ulong address, ulong length)
    {
        if (page.Code is not { } code || address >= code.End || address + length <= code.Start)
        {
            return;
        }

        foreach (Block block in code.Blocks)
        {
            entries[IndexOf(block.Start.Ip)] = null;
        }

        Version++;
        page.Code = null;
        page.Refresh();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int IndexOf(ulong ip) => (int)((ip ^ ip >> 13) % Count);

    [InlineArray(Count)]
    private struct Entries
    {
        private Block? first;
    }
}
