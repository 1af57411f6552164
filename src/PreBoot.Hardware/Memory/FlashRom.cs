using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>
/// Read-only flash that ends at 4 GiB. It is a list of views, so that a whole release is mapped without a copy.
/// </summary>
internal sealed class FlashRom
{
    public const ulong End = 1ul << 32;
    public const long MaxSize = 1 << 30;
    public const byte Erased = 0xFF;

    private readonly ulong[] starts;
    private readonly ReadOnlyMemory<byte>[] contents;

    /// <summary>Maps parts that ascend and do not overlap. The gaps between them are erased.</summary>
    public FlashRom(IReadOnlyList<(ulong Address, ReadOnlyMemory<byte> Bytes)> parts)
    {
        starts = [.. parts.Select(part => part.Address)];
        contents = [.. parts.Select(part => part.Bytes)];
    }

    public static FlashRom Empty { get; } = new([]);

    public ulong Start => starts.Length == 0 ? End : starts[0];

    /// <summary>Where each patch was put, so that faults can aim at one. Emulated code has to find them for itself.</summary>
    public IReadOnlyList<(ulong Address, Patch Patch)> Patches { get; init; } = [];

    /// <summary>Whether a patch that was put here no longer reads as it was.</summary>
    public bool HasDamaged(Patch patch) =>
        Patches.Any(found => found.Patch == patch && !Read(found.Address, patch.Size).Span.SequenceEqual(patch.Bytes.Span));

    public ReadOnlyMemory<byte> Read(ulong address, int length)
    {
        int index = IndexAt(address);
        if (index >= 0 && address - starts[index] + (ulong)length <= (ulong)contents[index].Length)
        {
            return contents[index].Slice((int)(address - starts[index]), length);
        }

        byte[] bytes = new byte[length];
        Array.Fill(bytes, Erased);
        ulong end = address + (ulong)length;
        for (index = Math.Max(index, 0); index < starts.Length && starts[index] < end; index++)
        {
            ulong from = Math.Max(address, starts[index]), to = Math.Min(end, starts[index] + (ulong)contents[index].Length);
            if (from < to)
            {
                ReadOnlySpan<byte> overlap = contents[index].Span.Slice((int)(from - starts[index]), (int)(to - from));
                overlap.CopyTo(bytes.AsSpan((int)(from - address)));
            }
        }

        return bytes;
    }

    /// <summary>A copy in which some bits of one byte are flipped; or this, if the byte lies in an erased gap.</summary>
    public FlashRom WithFlippedBits(ulong address, byte bits)
    {
        int index = IndexAt(address);
        if (index < 0 || address - starts[index] >= (ulong)contents[index].Length)
        {
            return this;
        }

        byte[] damaged = contents[index].ToArray();
        damaged[address - starts[index]] ^= bits;
        var parts = starts.Zip(contents).ToArray();
        parts[index].Second = damaged;
        return new FlashRom(parts) { Patches = Patches };
    }

    /// <summary>The index of the last part that begins at or below an address, or -1.</summary>
    private int IndexAt(ulong address)
    {
        int found = Array.BinarySearch(starts, address);
        return found >= 0 ? found : ~found - 1;
    }
}
