using static PreBoot.Images.PeLayout;

namespace PreBoot.Images;

/// <summary>One entry of a PE file's section table (PE format, "Section Table").</summary>
/// <param name="Name">Up to eight characters. Several sections may share one.</param>
/// <param name="Address">Where it lies in memory, from the image's base.</param>
/// <param name="MemorySize">Its size in memory. What the file does not supply is zero.</param>
/// <param name="FileOffset">Where its content begins in the file.</param>
/// <param name="FileSize">The size of that content, without the padding behind it.</param>
/// <param name="Characteristics">The <c>IMAGE_SCN_</c> flags.</param>
internal readonly record struct PeSection(
    string Name, uint Address, uint MemorySize, long FileOffset, uint FileSize, uint Characteristics)
{
    public const int HeaderSize = 40;

    public bool IsCode => (Characteristics & (Section.ContainsCode | Section.MemoryExecute)) != 0;

    /// <param name="header">The entry.</param>
    /// <param name="shift">How much nearer the start of the file the content is than the entry says.</param>
    public static PeSection Read(BoundedBytes header, int shift)
    {
        // The size in the file is rounded up. The size in memory is the true one, where a tool has set it.
        uint rawSize = header.U32(Section.RawSize);
        uint virtualSize = header.U32(Section.VirtualSize);
        uint memorySize = virtualSize == 0 ? rawSize : virtualSize;
        uint fileSize = Math.Min(memorySize, rawSize);
        long fileOffset = fileSize == 0 ? 0 : header.U32(Section.RawPointer) - (long)shift;
        if (fileOffset < 0)
        {
            throw header.Damaged("A section begins inside the headers that were stripped.");
        }

        return new(
            BoundedBytes.NameIn(header.Span[..Section.NameSize]), header.U32(Section.VirtualAddress), memorySize, fileOffset,
            fileSize, header.U32(Section.Characteristics));
    }
}
