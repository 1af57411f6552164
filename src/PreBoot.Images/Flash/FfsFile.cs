using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One file of a firmware volume (PI specification, volume 3, EFI_FFS_FILE_HEADER).</summary>
internal sealed class FfsFile
{
    public const int HeaderSize = 24;
    public const int Alignment = 8;
    public const int StateOffset = 23;

    public const byte RawType = 0x01, FreeformType = 0x02, SecCoreType = 0x03, PeiCoreType = 0x04, PeimType = 0x06;
    public const byte DriverType = 0x07, CombinedPeimDriverType = 0x08, VolumeImageType = 0x0B, PadType = 0xF0;

    /// <summary>The attribute that asks for the data to be 16-byte aligned.</summary>
    public const byte DataAlignedTo16 = 0x08;

    // Each step in a file's life programs one more bit of its state: from 1 to 0 in flash that erases to ones.
    public const byte Deleted = 0x10;
    private const byte Written = 0x07, HeaderInvalid = 0x20;

    private const byte LastTypeWithSections = 0x0F;
    private const int LargeHeaderSize = 32;
    private const int MaxSmallSize = 0xFF_FFFF;
    private const int NameSize = 16, HeaderChecksumOffset = 16, DataChecksumOffset = 17, TypeOffset = 18, AttributesOffset = 19;
    private const int SizeOffset = 20;
    private const byte IsLarge = 0x01, HasDataChecksum = 0x40;
    private const byte NoDataChecksum = 0xAA;

    private readonly int headerSize;

    private FfsFile(ReadOnlyMemory<byte> bytes, int headerSize, int offset, PatchOrigin origin)
    {
        this.headerSize = headerSize;
        Bytes = bytes;
        Offset = offset;
        Origin = origin;
    }

    /// <summary>The name that EDK II platforms give their array of patches.</summary>
    public static Guid MicrocodeName => new(0x197db236, 0xf856, 0x4924, 0x90, 0xf8, 0xcd, 0xf1, 0x2f, 0xb8, 0x75, 0xf3);

    public static Guid PeiAprioriName => new(0x1b45cc0a, 0x156a, 0x428a, 0xaf, 0x62, 0x49, 0x86, 0x4d, 0xa0, 0xe6, 0xe6);

    /// <summary>With its header.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    public ReadOnlyMemory<byte> Data => Bytes[headerSize..];

    /// <summary>Of its header, in its volume.</summary>
    public int Offset { get; }

    public int Size => Bytes.Length;

    public PatchOrigin Origin { get; }

    public PatchOrigin DataOrigin => Origin.Advance(headerSize);

    public Guid Name => new(Bytes.Span[..NameSize]);

    public byte Type => Bytes.Span[TypeOffset];

    public bool HasSections => Type is >= FreeformType and <= LastTypeWithSections;

    public bool IsPeim => Type is PeimType or CombinedPeimDriverType;

    public bool IsMicrocode => Name == MicrocodeName || Name == AmiMicrocodeName || BundleParser.Recognizes(Data.Span);

    /// <summary>Written to its end, and not deleted.</summary>
    public bool IsLive
    {
        get
        {
            // The highest bit is never programmed, so it shows what the flash erases to.
            byte stored = Bytes.Span[StateOffset];
            int state = stored >= 0x80 ? ~stored : stored;
            return (state & (Written | Deleted | HeaderInvalid)) == Written;
        }
    }

    /// <summary>The same as <see cref="MicrocodeName"/>, in AMI's firmware.</summary>
    private static Guid AmiMicrocodeName => new(0x17088572, 0x377f, 0x44ef, 0x8f, 0x4e, 0xb0, 0x9f, 0xff, 0x46, 0xa0, 0x70);

    public static int HeaderSizeFor(long dataSize) => HeaderSize + dataSize > MaxSmallSize ? LargeHeaderSize : HeaderSize;

    /// <summary>The file at an offset of a volume. Null at free space, and at damage, which it reports.</summary>
    public static FfsFile? Read(ReadOnlyMemory<byte> volume, int offset, PatchOrigin volumeOrigin, List<Finding> damage)
    {
        ReadOnlySpan<byte> rest = volume.Span[offset..];
        if (!rest[..HeaderSize].ContainsAnyExcept((byte)0xFF) || !rest[..HeaderSize].ContainsAnyExcept((byte)0))
        {
            return null;
        }

        PatchOrigin origin = volumeOrigin.Advance(offset);
        if (SizesOf(rest) is not { } sizes)
        {
            damage.AddDamage(
                origin, $"file {new Guid(rest[..NameSize])}",
                "Its header fails its checksum, or gives a size that its volume cannot hold.");
            return null;
        }

        return new(volume.Slice(offset, sizes.Whole), sizes.Header, offset, origin);
    }

    /// <summary>A file outside any volume, as EDK II's GenFfs writes one. Null if the bytes are something else.</summary>
    public static FfsFile? ReadAlone(ReadOnlyMemory<byte> bytes, string source) =>
        bytes.Length >= HeaderSize && SizesOf(bytes.Span) is { } sizes && bytes.Length - sizes.Whole < Alignment
            ? new(bytes[..sizes.Whole], sizes.Header, offset: 0, new(source))
            : null;

    /// <summary>Reports data that fails its checksum, if the file has one.</summary>
    public void CheckData(List<Finding> damage)
    {
        ReadOnlySpan<byte> header = Bytes.Span;
        if ((header[AttributesOffset] & HasDataChecksum) != 0
            && (byte)(Checksums.OfBytes(Data.Span) + header[DataChecksumOffset]) != 0)
        {
            damage.AddDamage(Origin, $"file {Name}", "Its data fails its checksum.");
        }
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

    /// <summary>A whole file, as it would lie in flash that erases to ones.</summary>
    public static byte[] Build(Guid name, byte type, ReadOnlySpan<byte> data)
    {
        byte[] file = new byte[HeaderSizeFor(data.Length) + data.Length];
        data.CopyTo(Write(file, name, type, attributes: 0, data.Length));
        return file;
    }

    /// <summary>
    /// The sizes of the header and of the whole file. Null unless the header is sound and the bytes hold the file.
    /// </summary>
    private static (int Header, int Whole)? SizesOf(ReadOnlySpan<byte> rest)
    {
        uint smallSize = Dwords.Read(rest, SizeOffset) & MaxSmallSize;
        bool isLarge = (rest[AttributesOffset] & IsLarge) != 0 && rest.Length >= LargeHeaderSize
            && smallSize is 0 or MaxSmallSize;
        int headerSize = isLarge ? LargeHeaderSize : HeaderSize;
        ulong size = isLarge ? BinaryPrimitives.ReadUInt64LittleEndian(rest[HeaderSize..]) : smallSize;
        bool isSound = SumOfHeader(rest[..headerSize]) == 0 && size >= (ulong)headerSize && size <= (ulong)rest.Length;
        return isSound ? (headerSize, (int)size) : null;
    }

    // The two fields that change after the header is written are left out.
    private static byte SumOfHeader(ReadOnlySpan<byte> header) =>
        (byte)(Checksums.OfBytes(header) - header[DataChecksumOffset] - header[StateOffset]);
}
