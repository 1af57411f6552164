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
/// <param name="Address">Of its header.</param>
/// <param name="Entries">All but the header, of every type.</param>
internal sealed record FitTable(ulong Address, IReadOnlyList<FitEntry> Entries)
{
    /// <summary>How far below 4 GiB the pointer to the table is.</summary>
    public const int PointerDistance = 0x40;
    public const int EntrySize = 16;

    /// <summary>Real tables have a few dozen.</summary>
    public const int MaxEntries = 4096;

    private const int CountOffset = 8, VersionOffset = 12, TypeOffset = 14, ChecksumOffset = 15;
    private const ushort Version = 0x0100;
    private const byte ChecksumIsValid = 0x80;

    private static ReadOnlySpan<byte> Signature => "_FIT_   "u8;

    /// <summary>The offset of the table that the pointer of an image leads to, or null.</summary>
    public static int? Locate(ReadOnlySpan<byte> image) =>
        image.Length >= PointerDistance && FlashImage.End - PointerIn(image) is >= EntrySize and ulong distance
        && distance <= (ulong)image.Length && image[^(int)distance..].StartsWith(Signature)
            ? image.Length - (int)distance
            : null;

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

    public static FitTable? Read(FlashImage flash, List<Finding> findings)
    {
        ReadOnlySpan<byte> image = flash.Bytes.Span;
        if (Locate(image) is not { } offset)
        {
            if (FindHeader(image) is { } orphan)
            {
                findings.Add(FlashFindings.StalePointer(flash, PointerIn(image), orphan));
            }

            return null;
        }

        ReadOnlySpan<byte> table = image[offset..];
        int count = CountIn(table) ?? 0;
        if (count is 0 or > MaxEntries || count * EntrySize > table.Length)
        {
            findings.Add(FlashFindings.BadTable(flash, offset, $"Its header counts {count} entries, which cannot be."));
            return new(flash.AddressOf(offset), []);
        }

        table = table[..(count * EntrySize)];
        if ((table[TypeOffset] & ChecksumIsValid) != 0 && Checksums.OfBytes(table) is not 0 and byte sum)
        {
            findings.Add(FlashFindings.BadTable(flash, offset, $"Its bytes sum to {Hex.Mask(sum)}, not to 0."));
        }

        return new(flash.AddressOf(offset), EntriesOf(table));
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

    // The pointer has 64 bits, but some firmware sets only the lower half.
    private static uint PointerIn(ReadOnlySpan<byte> image) => Dwords.Read(image, image.Length - PointerDistance);

    /// <summary>
    /// Finds a table without the pointer. Code that looks for the signature holds it too, but not a whole header.
    /// </summary>
    private static int? FindHeader(ReadOnlySpan<byte> image)
    {
        for (int at = 0; image.Length >= PointerDistance && image[at..].IndexOf(Signature) is >= 0 and int distance; at++)
        {
            at += distance;
            if (at % EntrySize == 0 && image[(at + CountOffset)..] is [> 1, _, 0, 0, 0, 1, 0 or ChecksumIsValid, ..])
            {
                return at;
            }
        }

        return null;
    }
}
