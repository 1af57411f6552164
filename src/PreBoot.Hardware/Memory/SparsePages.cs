namespace PreBoot.Hardware;

/// <summary>
/// RAM that costs only the pages written. Pages are shared with forks and with input files until someone writes.
/// </summary>
internal sealed class SparsePages(Dictionary<ulong, SparsePages.Page> pages)
{
    public const int PageSize = 4096;

    // Replacing this disowns every page at once.
    private object owner = new();

    public void Read(ulong address, Span<byte> into)
    {
        while (!into.IsEmpty)
        {
            int offset = (int)(address % PageSize), length = Math.Min(into.Length, PageSize - offset);
            if (pages.TryGetValue(address / PageSize, out Page page))
            {
                page.Bytes.Span.Slice(offset, length).CopyTo(into);
            }
            else
            {
                into[..length].Clear();
            }

            into = into[length..];
            address += (ulong)length;
        }
    }

    public void Write(ulong address, ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            int offset = (int)(address % PageSize), length = Math.Min(bytes.Length, PageSize - offset);
            bytes[..length].CopyTo(Own(address / PageSize).AsSpan(offset));
            bytes = bytes[length..];
            address += (ulong)length;
        }
    }

    /// <summary>Like <see cref="Write"/>, but whole pages stay views of the bytes, which must not change.</summary>
    public void Share(ulong address, ReadOnlyMemory<byte> bytes)
    {
        int head = Math.Min(bytes.Length, (int)((0 - address) % PageSize));
        Write(address, bytes.Span[..head]);
        int offset = head;
        for (; bytes.Length - offset >= PageSize; offset += PageSize)
        {
            pages[(address + (ulong)offset) / PageSize] = new Page(bytes.Slice(offset, PageSize), null, null);
        }

        Write(address + (ulong)offset, bytes.Span[offset..]);
    }

    /// <summary>A page as it is now; empty if it has never been written.</summary>
    public ReadOnlyMemory<byte> View(ulong number) => pages.GetValueOrDefault(number).Bytes;

    public void Discard(MemoryRegion region)
    {
        for (ulong number = region.Address / PageSize; number < region.End / PageSize; number++)
        {
            pages.Remove(number);
        }
    }

    public SparsePages Fork()
    {
        owner = new object();
        return new SparsePages(new(pages));
    }

    /// <summary>A page that nobody else sees, until the next fork.</summary>
    public byte[] Own(ulong number)
    {
        if (pages.TryGetValue(number, out Page page) && page.Owner == owner)
        {
            return page.Writable!;
        }

        byte[] copy = new byte[PageSize];
        page.Bytes.CopyTo(copy);
        pages[number] = new Page(copy, copy, owner);
        return copy;
    }

    internal readonly record struct Page(ReadOnlyMemory<byte> Bytes, byte[]? Writable, object? Owner);
}
