using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>PI specification, volume 3, EFI_SECTION_TYPE.</summary>
internal enum FfsSectionType : byte
{
    Compression = 0x01,
    GuidDefined = 0x02,
    Disposable = 0x03,
    Pe32 = 0x10,
    Te = 0x12,
    UserInterface = 0x15,
    VolumeImage = 0x17,
    Raw = 0x19,
    PeiDepex = 0x1B,
}

/// <summary>A part of a volume's file.</summary>
/// <param name="Type">What it holds.</param>
/// <param name="Data">Without the header.</param>
/// <param name="Origin">Where the data is.</param>
internal sealed record FfsSection(FfsSectionType Type, ReadOnlyMemory<byte> Data, PatchOrigin Origin)
{
    public const int HeaderSize = 4, Alignment = 4;

    private const int TypeOffset = 3, LargeHeaderSize = 8;

    /// <summary>In the size field, it says that the true size follows the header.</summary>
    private const uint LargeSize = 0xFF_FFFF;

    /// <summary>Whether it lies inside a compressed section, and so nowhere in the flash as it is.</summary>
    public bool IsCompressed { get; init; }

    /// <summary>The size of the header that stood before the data.</summary>
    public int DataOffset { get; private init; } = HeaderSize;

    /// <summary>The section that the bytes begin with. Null if they do not hold the size that it claims.</summary>
    public static FfsSection? TryRead(ReadOnlyMemory<byte> rest, PatchOrigin origin)
    {
        if (rest.Length < HeaderSize)
        {
            return null;
        }

        uint smallSize = Dwords.Read(rest.Span, 0) & LargeSize;
        bool isLarge = smallSize == LargeSize && rest.Length >= LargeHeaderSize;
        int headerSize = isLarge ? LargeHeaderSize : HeaderSize;
        uint size = isLarge ? Dwords.Read(rest.Span, HeaderSize) : smallSize;
        if (size < headerSize || size > rest.Length)
        {
            return null;
        }

        var type = (FfsSectionType)rest.Span[TypeOffset];
        return new(type, rest[headerSize..(int)size], origin.Advance(headerSize)) { DataOffset = headerSize };
    }

    /// <summary>A section with its header, padded so that another can follow.</summary>
    public static byte[] Build(FfsSectionType type, ReadOnlySpan<byte> data)
    {
        int headerSize = HeaderSize + data.Length < LargeSize ? HeaderSize : LargeHeaderSize;
        int size = headerSize + data.Length;
        byte[] section = new byte[size.AlignUp(Alignment)];
        Dwords.Write(section, 0, Math.Min((uint)size, LargeSize));
        section[TypeOffset] = (byte)type;
        if (headerSize == LargeHeaderSize)
        {
            Dwords.Write(section, HeaderSize, (uint)size);
        }

        data.CopyTo(section.AsSpan(headerSize));
        return section;
    }

    /// <summary>The name in a file's user interface section, or null.</summary>
    public static string? NameIn(IEnumerable<FfsSection> sections)
    {
        const int MaxNameSize = 512;
        ReadOnlySpan<byte> text = (sections.FirstOrDefault(section => section.Type == FfsSectionType.UserInterface)?.Data
            ?? default).Span;
        string name = Encoding.Unicode.GetString(text[..Math.Min(text.Length, MaxNameSize)]).Split('\0')[0];
        return name.Length > 0 ? name : null;
    }
}
