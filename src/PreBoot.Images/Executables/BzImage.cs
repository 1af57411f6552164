using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// A Linux kernel as it is installed: set-up code, then a decompressor around the compressed ELF file. The fields are those of
/// the kernel's Documentation/arch/x86/boot.rst.
/// </summary>
internal static class BzImage
{
    private const int SectorSize = 512;
    private const int SetupSectorsOffset = 0x1F1;
    private const int MagicOffset = 0x202;
    private const int VersionOffset = 0x206;
    private const int LoadFlagsOffset = 0x236;
    private const int PayloadOffset = 0x248;
    private const int PayloadLengthOffset = 0x24C;
    private const ushort FirstVersionWithPayload = 0x208;
    private const byte Kernel64Flag = 1;

    /// <summary>What a count of 0 stands for.</summary>
    private const ulong DefaultSetupSectors = 4;

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= PayloadLengthOffset + 4 && bytes[MagicOffset..].StartsWith("HdrS"u8)
        && (ushort)Dwords.Read(bytes, VersionOffset) >= FirstVersionWithPayload;

    public static bool Is64Bit(ReadOnlySpan<byte> bzImage) => (bzImage[LoadFlagsOffset] & Kernel64Flag) != 0;

    /// <summary>
    /// The kernel proper, normally an ELF file: a bzImage's payload, the content of a compressed file such as xen.gz, or else the
    /// file as it is.
    /// </summary>
    /// <param name="file">The kernel as it is installed.</param>
    /// <param name="source">The name that findings give it.</param>
    /// <param name="decompress">For a caller that keeps count of how much it has unpacked.</param>
    /// <exception cref="PreBootException">The file is damaged, or unpacks to more than the limit.</exception>
    public static ReadOnlyMemory<byte> Unpack(
        ReadOnlyMemory<byte> file, string source, Func<ReadOnlyMemory<byte>, PatchOrigin, Decompressed>? decompress = null)
    {
        BoundedBytes packed = Recognizes(file.Span) ? FindPayload(file, source) : new(file, new(source), "kernel image");
        if (Compression.Detect(packed.Span) == CompressionFormat.None)
        {
            return packed.Memory;
        }

        decompress ??= (bytes, origin) => Compression.Decompress(bytes, origin);
        return decompress(packed.Memory, packed.Origin).Content;
    }

    /// <summary>The compressed ELF file, perhaps followed by its size.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public static BoundedBytes FindPayload(ReadOnlyMemory<byte> bytes, string source)
    {
        var file = new BoundedBytes(bytes, new(source), "kernel image");
        ulong setupSectors = file.U8(SetupSectorsOffset) is > 0 and byte count ? count : DefaultSetupSectors;
        ulong protectedModeStart = (setupSectors + 1) * SectorSize;
        return file.Slice(protectedModeStart + file.U32(PayloadOffset), file.U32(PayloadLengthOffset), "the kernel");
    }
}
