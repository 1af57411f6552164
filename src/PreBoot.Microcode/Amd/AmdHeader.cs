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

    private const int MarkOffset = 29;

    // The first family 12h sample has the id of a family 10h part, and the revisions of its own family.
    private const ushort LlanoSampleId = 0x1200;
    private const uint LlanoRevisions = 0x03;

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

    /// <summary>Whether its model is 80h or above, which in families 14h and 15h only engineering samples have.</summary>
    public bool HasSampleModel => (EquivalenceId & 0x0800) != 0;

    private bool AgreesOnFamily =>
        Revision >> 24 == EquivalenceId >> 12 || (EquivalenceId, Revision >> 24) is (LlanoSampleId, LlanoRevisions);

    /// <summary>
    /// Whether the bytes were meant as a header: a format of 0x80xx, a date, and two fields that agree on the family.
    /// </summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Size && bytes[FormatOffset + 1] == 0x80 && new AmdHeader(bytes) is var header
        && header.Date.LooksGenuine && header.AgreesOnFamily && AmdFamily.Find(header.Family) is not null;

    /// <summary>Whether the bytes are a header of family 0Fh, whose revisions say nothing of the family.</summary>
    public static bool ResemblesK8(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Size && bytes[FormatOffset..] is [0x00, 0x80, ..] && bytes[MarkOffset..] is [0xAA, 0xAA, 0xAA, ..]
        && new AmdHeader(bytes) is { Family: 0xF, Date.LooksGenuine: true };
}
