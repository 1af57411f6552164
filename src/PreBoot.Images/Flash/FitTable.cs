using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <param name="Index">Its place in the table, where the header is 0.</param>
/// <param name="Type">What it points at.</param>
/// <param name="Address">Where.</param>
internal readonly record struct FitEntry(int Index, byte Type, ulong Address)
{
    public const byte MicrocodeType = 1;
    public const byte UnusedType = 0x7F;

    public bool IsMicrocode => Type == MicrocodeType;
}

/// <summary>Intel's Firmware Interface Table, from which a processor loads microcode before its first instruction.</summary>
/// <param name="Block">The mapping in which the processor sees it.</param>
/// <param name="Offset">Of its header, in the file.</param>
/// <param name="Entries">All but the header, of every type.</param>
internal sealed record FitTable(BootBlock Block, int Offset, IReadOnlyList<FitEntry> Entries)
{
    /// <summary>How far below 4 GiB the pointer to the table is.</summary>
    public const int PointerDistance = 0x40;
    public const int EntrySize = 16;

    /// <summary>Real tables have a few dozen.</summary>
    public const int MaxEntries = 4096;

    /// <summary>The table and its patches must lie in the top 16 MiB, says Intel's FIT specification.</summary>
    public const ulong LowestAddress = FlashImage.End - (16 << 20);

    private const int CountOffset = 8, VersionOffset = 12, TypeOffset = 14, ChecksumOffset = 15;
    private const ushort Version = 0x0100;
    private const byte ChecksumIsValid = 0x80;

    public ulong Address => Block.AddressOf(Offset);

    public string Name => NameIn(Block);

    private static ReadOnlySpan<byte> Signature => "_FIT_   "u8;

    /// <summary>The offset of the table that the pointer of an image leads to, or null.</summary>
    public static int? Locate(ReadOnlySpan<byte> image) => Locate(image, new(image.Length));

    public static string NameIn(BootBlock block) => block.SwapSize == 0 ? "FIT" : "top-swap FIT";

    /// <summary>How many entries a header counts, itself included. Null if the bytes do not begin as a header does.</summary>
    public static int? CountIn(ReadOnlySpan<byte> header) =>
        header.Length >= EntrySize && header.StartsWith(Signature) ? (int)(Dwords.Read(header, CountOffset) & 0xFF_FFFF) : null;

    /// <summary>The entries that follow the header of a table.</summary>
    public static List<FitEntry> EntriesOf(ReadOnlySpan<byte> table)
    {
        List<FitEntry> entries = [];
        for (int index = 1; index < table.Length / EntrySize; index++)
        {
            ReadOnlySpan<byte> entry = table[(index * EntrySize)..];
            entries.Add(new(index, (byte)(entry[TypeOffset] & ~ChecksumIsValid), BinaryPrimitives.ReadUInt64LittleEndian(entry)));
        }

        return entries;
    }

    /// <summary>The table of the top boot block, and that of the top-swap block if there is one.</summary>
    public static IReadOnlyList<FitTable> ReadAll(FlashImage flash, List<Finding> findings)
    {
        ReadOnlySpan<byte> image = flash.Bytes.Span;
        var top = new BootBlock(image.Length);
        if (Locate(image, top) is not { } offset)
        {
            if (FindHeader(image) is { } orphan)
            {
                findings.Add(FlashFindings.StalePointer(flash, top, PointerIn(image, top), orphan));
            }

            return [];
        }

        FitTable first = Read(flash, top, offset, findings);

        // The size of the blocks is a strap that the image need not hold, so each is tried.
        foreach (BootBlock swapped in BootBlock.SwapsOf(image.Length))
        {
            if (Locate(image, swapped) is { } second)
            {
                return second == offset ? [first] : [first, Read(flash, swapped, second, findings)];
            }
        }

        foreach (BootBlock swapped in BootBlock.SwapsOf(image.Length))
        {
            // Where the second block is built like the first, its table shows even if its pointer is wrong.
            int twin = offset - swapped.SwapSize;
            if (offset >= image.Length - swapped.SwapSize && IsHeader(image[twin..]))
            {
                findings.Add(FlashFindings.StalePointer(flash, swapped, PointerIn(image, swapped), twin));
                break;
            }
        }

        return [first];
    }

    /// <summary>Makes a table with one microcode entry for each address.</summary>
    public static byte[] Build(IReadOnlyList<ulong> addresses)
    {
        byte[] table = new byte[(addresses.Count + 1) * EntrySize];
        for (int index = 0; index <= addresses.Count; index++)
        {
            Span<byte> entry = table.AsSpan(index * EntrySize);
            BinaryPrimitives.WriteUInt64LittleEndian(entry, index == 0 ? 0 : addresses[index - 1]);
            BinaryPrimitives.WriteUInt16LittleEndian(entry[VersionOffset..], Version);
            entry[TypeOffset] = index == 0 ? ChecksumIsValid : FitEntry.MicrocodeType;
        }

        Signature.CopyTo(table);
        Dwords.Write(table, CountOffset, (uint)addresses.Count + 1);
        table[ChecksumOffset] = (byte)-Checksums.OfBytes(table);
        return table;
    }

    private static int? Locate(ReadOnlySpan<byte> image, BootBlock block) =>
        block.PointerOffset >= 0 && block.OffsetOf(PointerIn(image, block)) is { } offset && CountIn(image[offset..]) is not null
            ? offset
            : null;

    private static FitTable Read(FlashImage flash, BootBlock block, int offset, List<Finding> findings)
    {
        ReadOnlySpan<byte> table = flash.Bytes.Span[offset..];
        var fit = new FitTable(block, offset, []);
        int count = CountIn(table) ?? 0;
        if (count is 0 or > MaxEntries || count * EntrySize > table.Length)
        {
            findings.Add(FlashFindings.BadTable(flash, fit, $"Its header counts {count} entries, which cannot be."));
            return fit;
        }

        table = table[..(count * EntrySize)];
        if ((table[TypeOffset] & ChecksumIsValid) != 0 && Checksums.OfBytes(table) is not 0 and byte sum)
        {
            findings.Add(FlashFindings.BadTable(flash, fit, $"Its bytes sum to {Hex.Mask(sum)}, not to 0."));
        }

        return fit with { Entries = EntriesOf(table) };
    }

    // The pointer has 64 bits, but some firmware sets only the lower half.
    private static uint PointerIn(ReadOnlySpan<byte> image, BootBlock block) => Dwords.Read(image, block.PointerOffset);

    /// <summary>Whether the bytes begin with a header of version 1.0 that counts some entries.</summary>
    private static bool IsHeader(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith(Signature) && bytes[CountOffset..] is [> 1, _, 0, 0, 0, 1, 0 or ChecksumIsValid, ..];

    /// <summary>
    /// Finds a table without the pointer. Code that looks for the signature holds it too, but not a whole header.
    /// </summary>
    private static int? FindHeader(ReadOnlySpan<byte> image)
    {
        for (int at = 0; image.Length >= PointerDistance && image[at..].IndexOf(Signature) is >= 0 and int distance; at++)
        {
            at += distance;
            if (at % EntrySize == 0 && IsHeader(image[at..]))
            {
                return at;
            }
        }

        return null;
    }
}
