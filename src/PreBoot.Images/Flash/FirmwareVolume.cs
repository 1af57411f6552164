using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The firmware volumes of the UEFI Platform Initialization specification, as far as they hold microcode.</summary>
internal static class FirmwareVolume
{
    public const int FileSystemOffset = 16, LengthOffset = 32, SignatureOffset = 40, AttributesOffset = 44;
    public const int HeaderLengthOffset = 48, ChecksumOffset = 50, ExtendedHeaderOffset = 52;
    public const int RevisionOffset = 55, BlockMapOffset = 56;

    /// <summary>With one run of blocks, and the entry that ends the map.</summary>
    public const int HeaderSize = 72;

    public static Guid FileSystem2 => new(0x8c8ce578, 0x8a3d, 0x4f1c, 0x99, 0x35, 0x89, 0x61, 0x85, 0xc3, 0x2d, 0xd3);

    /// <summary>Adds files of 16 MiB and more.</summary>
    public static Guid FileSystem3 => new(0x5473c07a, 0x3dcb, 0x4dca, 0xbd, 0x6f, 0x1e, 0x96, 0x89, 0xe7, 0x34, 0x9a);

    public static ReadOnlySpan<byte> Signature => "_FVH"u8;

    /// <summary>Adds the microcode files of every volume in the image to the layout. False if there is no volume.</summary>
    public static bool ReadAll(ReadOnlySpan<byte> image, FlashLayout layout)
    {
        bool found = false;
        int start = 0;
        while (image.Length - start >= HeaderSize
            && image[(start + SignatureOffset)..].IndexOf(Signature) is >= 0 and int distance)
        {
            start += distance;
            bool isVolume = image.Length - start >= HeaderSize
                && new Guid(image.Slice(start + FileSystemOffset, 16)) is var fileSystem
                && (fileSystem == FileSystem2 || fileSystem == FileSystem3);
            found |= isVolume;
            start += isVolume ? Read(image[start..], start, layout) : 1;
        }

        return found;
    }

    /// <summary>Returns how many bytes it has dealt with.</summary>
    private static int Read(ReadOnlySpan<byte> volume, int start, FlashLayout layout)
    {
        ulong length = BinaryPrimitives.ReadUInt64LittleEndian(volume[LengthOffset..]);
        int headerLength = BinaryPrimitives.ReadUInt16LittleEndian(volume[HeaderLengthOffset..]);
        string? defect = length > (ulong)volume.Length ? $"It claims {length} bytes, and {volume.Length} are left."
            : headerLength < HeaderSize || (ulong)headerLength > length ? $"Its header cannot have {headerLength} bytes."
            : Checksums.OfWords(volume[..headerLength]) != 0 ? "Its header fails its checksum."
            : null;
        if (defect is not null)
        {
            layout.ReportDamage(start, "firmware volume", defect);
            return HeaderSize;
        }

        volume = volume[..(int)length];
        long offset = FirstFile(volume, headerLength);
        while (offset <= volume.Length - FfsFile.HeaderSize
            && FfsFile.Read(volume[(int)offset..], start + (int)offset, layout) is { } size)
        {
            offset = (offset + size).AlignUp(FfsFile.Alignment);
        }

        return volume.Length;
    }

    // An extended header is a name and its own size.
    private static long FirstFile(ReadOnlySpan<byte> volume, int headerLength)
    {
        int extended = BinaryPrimitives.ReadUInt16LittleEndian(volume[ExtendedHeaderOffset..]);
        long end = extended >= headerLength && extended <= volume.Length - 20
            ? extended + Dwords.Read(volume, extended + 16)
            : headerLength;
        return end.AlignUp(FfsFile.Alignment);
    }
}
