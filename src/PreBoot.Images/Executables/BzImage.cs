using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A Linux kernel as it is installed: set-up code, then a decompressor around the compressed ELF file.</summary>
internal static class BzImage
{
    private const int SectorSize = 512;
    private const int SetupSectorsOffset = 0x1F1;
    private const int MagicOffset = 0x202;
    private const int VersionOffset = 0x206;
    private const int PayloadOffset = 0x248;
    private const int PayloadLengthOffset = 0x24C;
    private const ushort FirstVersionWithPayload = 0x208;

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= PayloadLengthOffset + 4 && bytes[MagicOffset..].StartsWith("HdrS"u8)
        && (ushort)Dwords.Read(bytes, VersionOffset) >= FirstVersionWithPayload;

    /// <summary>The compressed ELF file, perhaps followed by its size.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public static BoundedBytes FindPayload(ReadOnlyMemory<byte> bytes, string source)
    {
        var file = new BoundedBytes(bytes, new(source), "kernel image");
        ulong setupSectors = file.U8(SetupSectorsOffset) is > 0 and byte count ? count : 4u;
        return file.Slice(
            ((setupSectors + 1) * SectorSize) + file.U32(PayloadOffset), file.U32(PayloadLengthOffset), "the kernel");
    }
}
