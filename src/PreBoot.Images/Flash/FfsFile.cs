using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One file of a firmware volume.</summary>
internal static class FfsFile
{
    public const int HeaderSize = 24;
    public const int Alignment = 8;
    public const byte RawType = 0x01;
    public const byte PadType = 0xF0;

    /// <summary>The attribute that asks for the data to be 16-byte aligned.</summary>
    public const byte DataAlignedTo16 = 0x08;

    private const int LargeHeaderSize = 32;
    private const int MaxSmallSize = 0xFF_FFFF;
    private const int HeaderChecksumOffset = 16, DataChecksumOffset = 17, TypeOffset = 18, AttributesOffset = 19;
    private const int SizeOffset = 20, StateOffset = 23;
    private const byte IsLarge = 0x01, HasDataChecksum = 0x40;
    private const byte NoDataChecksum = 0xAA;

    // Each step in a file's life programs one more bit: from 1 to 0 in flash that erases to ones.
    private const byte Written = 0x07, Deleted = 0x10;

    /// <summary>The name that EDK II platforms give their array of patches.</summary>
    public static Guid MicrocodeName => new(0x197db236, 0xf856, 0x4924, 0x90, 0xf8, 0xcd, 0xf1, 0x2f, 0xb8, 0x75, 0xf3);

    /// <summary>The same in AMI's firmware.</summary>
    private static Guid AmiMicrocodeName => new(0x17088572, 0x377f, 0x44ef, 0x8f, 0x4e, 0xb0, 0x9f, 0xff, 0x46, 0xa0, 0x70);

    public static int HeaderSizeFor(long dataSize) => HeaderSize + dataSize > MaxSmallSize ? LargeHeaderSize : HeaderSize;

    /// <summary>Adds the file to the layout if it holds microcode. Returns its size, or null at free space or damage.</summary>
    public static int? Read(ReadOnlySpan<byte> rest, int start, FlashLayout layout)
    {
        if (!rest[..HeaderSize].ContainsAnyExcept((byte)0xFF) || !rest[..HeaderSize].ContainsAnyExcept((byte)0))
        {
            return null;
        }

        bool isLarge = (rest[AttributesOffset] & IsLarge) != 0 && rest.Length >= LargeHeaderSize
            && (Dwords.Read(rest, SizeOffset) & MaxSmallSize) is 0 or MaxSmallSize;
        int headerSize = isLarge ? LargeHeaderSize : HeaderSize;
        ulong size = isLarge
            ? BinaryPrimitives.ReadUInt64LittleEndian(rest[HeaderSize..])
            : Dwords.Read(rest, SizeOffset) & MaxSmallSize;
        var name = new Guid(rest[..16]);
        if (SumOfHeader(rest[..headerSize]) != 0 || size < (ulong)headerSize || size > (ulong)rest.Length)
        {
            layout.ReportDamage(
                start, $"file {name}", "Its header fails its checksum, or gives a size that its volume cannot hold.");
            return null;
        }

        ReadOnlySpan<byte> data = rest[headerSize..(int)size];
        int state = rest[StateOffset] >= 0x80 ? ~rest[StateOffset] : rest[StateOffset];
        bool isMicrocode = name == MicrocodeName || name == AmiMicrocodeName || BundleParser.Recognizes(data);
        if (isMicrocode && (state & (Written | Deleted)) == Written)
        {
            layout.AddArea($"file {name}", start + headerSize, data.Length);
            if ((rest[AttributesOffset] & HasDataChecksum) != 0
                && (byte)(Checksums.OfBytes(data) + rest[DataChecksumOffset]) != 0)
            {
                layout.ReportDamage(start, $"file {name}", "Its data fails its checksum.");
            }
        }

        return (int)size;
    }

    /// <summary>Writes a header, for flash that erases to ones, and returns the room for the data behind it.</summary>
    public static Span<byte> Write(Span<byte> room, Guid name, byte type, byte attributes, int dataSize)
    {
        Span<byte> header = room[..HeaderSizeFor(dataSize)];
        header.Clear();
        name.TryWriteBytes(header);
        header[TypeOffset] = type;
        if (header.Length == LargeHeaderSize)
        {
            header[AttributesOffset] = (byte)(attributes | IsLarge);
            BinaryPrimitives.WriteInt64LittleEndian(header[HeaderSize..], header.Length + dataSize);
        }
        else
        {
            header[AttributesOffset] = attributes;
            Dwords.Write(header, SizeOffset, (uint)(header.Length + dataSize));
        }

        header[HeaderChecksumOffset] = (byte)-SumOfHeader(header);
        header[DataChecksumOffset] = NoDataChecksum;
        header[StateOffset] = Written ^ 0xFF;
        return room.Slice(header.Length, dataSize);
    }

    // The two fields that change after the header is written are left out.
    private static byte SumOfHeader(ReadOnlySpan<byte> header) =>
        (byte)(Checksums.OfBytes(header) - header[DataChecksumOffset] - header[StateOffset]);
}
