using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The sections of a PE file, which is what a unified kernel image (UKI) is.</summary>
internal static class PeImage
{
    private const int HeaderPointerOffset = 0x3C;
    private const int CoffHeaderSize = 24;
    private const int SectionHeaderSize = 40;

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= HeaderPointerOffset + 4 && bytes.StartsWith("MZ"u8)
        && Dwords.Read(bytes, HeaderPointerOffset) is var header && header < bytes.Length
        && bytes[(int)header..].StartsWith("PE\0\0"u8);

    /// <summary>The content of the first section of a name, or null.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public static BoundedBytes? FindSection(ReadOnlyMemory<byte> bytes, string source, string name)
    {
        var file = new BoundedBytes(bytes, new(source), "PE file");
        BoundedBytes coff = file.From(file.U32(HeaderPointerOffset));
        ulong table = CoffHeaderSize + (ulong)coff.U16(20);
        for (ulong index = 0; index < coff.U16(6); index++)
        {
            BoundedBytes header = coff.Slice(table + (index * SectionHeaderSize), SectionHeaderSize, "a section header");
            if (BoundedBytes.NameIn(header.Span[..8]) == name)
            {
                // The size in the file is rounded up. The size in memory is the true one, where a tool has set it.
                uint inMemory = header.U32(8), inFile = header.U32(16);
                return file.Slice(header.U32(20), inMemory == 0 ? inFile : Math.Min(inMemory, inFile), $"section {name}");
            }
        }

        return null;
    }
}
