using System.Buffers.Binary;

namespace PreBoot.Microcode;

/// <summary>The first 64 bytes of an AMD patch. They hold no size: that comes from the container or the family.</summary>
internal readonly ref struct AmdHeader(ReadOnlySpan<byte> bytes)
{
    public const int Size = 64;

    public const int DateOffset = 0;
    public const int RevisionOffset = 4;
    public const int FormatOffset = 8;
    public const int TriadCountOffset = 10;
    public const int ChecksumOffset = 12;
    public const int ChipsetIdOffset = 16;
    public const int EquivalenceIdOffset = 24;

    /// <summary>Up to family 12h, the data is counted in triads of micro-operations, of this many bytes.</summary>
    public const int TriadSize = 28;

    private readonly ReadOnlySpan<byte> bytes = bytes[..Size];

    public PatchDate Date => new(Dwords.Read(bytes, DateOffset));

    public uint Revision => Dwords.Read(bytes, RevisionOffset);

    public int TriadCount => bytes[TriadCountOffset];

    /// <summary>A checksum up to family 12h, and from Zen 3 perhaps a minimum revision.</summary>
    public uint ChecksumOrMinimum => Dwords.Read(bytes, ChecksumOffset);

    /// <summary>Whether it names a north or south bridge. Loaders pass over such patches.</summary>
    public bool IsChipsetSpecific => bytes.Slice(ChipsetIdOffset, 8).ContainsAnyExcept((byte)0);

    public ushort EquivalenceId => BinaryPrimitives.ReadUInt16LittleEndian(bytes[EquivalenceIdOffset..]);

    public int Family => 0xF + (EquivalenceId >> 12);

    /// <summary>
    /// Whether the bytes were meant as a header: a format of 0x80xx, a date, and two fields that agree on the family.
    /// </summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Size && bytes[FormatOffset + 1] == 0x80 && new AmdHeader(bytes) is var header
        && header.Date.LooksGenuine && header.Revision >> 24 == header.EquivalenceId >> 12
        && AmdFamily.Find(header.Family) is not null;
}
