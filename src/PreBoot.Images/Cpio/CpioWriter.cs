using System.Text;

namespace PreBoot.Images;

/// <summary>Writes a newc archive that depends on nothing but what is added to it.</summary>
/// <param name="stream">Where it goes. Alignment is counted from the first byte written.</param>
/// <param name="modified">The time of every member, in seconds since 1970.</param>
internal sealed class CpioWriter(Stream stream, uint modified = 0)
{
    private const int BlockSize = 512;
    private const uint FolderMode = CpioEntry.FolderType | 0b111_101_101;
    private const uint FileMode = CpioEntry.RegularType | 0b110_100_100;
    private const uint ProgramMode = CpioEntry.RegularType | 0b111_101_101;

    private long position;

    public uint NextInode { get; set; } = 1;

    /// <summary>The time of the members that follow.</summary>
    public uint Modified { get; set; } = modified;

    /// <summary>The device that the members that follow claim to come from. Readers use it only to find hard links.</summary>
    public (uint Major, uint Minor) Device { get; set; }

    public void AddFolder(string name) => WriteHeader(name, NextInode++, FolderMode, links: 2, size: 0, alignment: 4);

    public void AddFile(string name, ReadOnlyMemory<byte> content, int alignment = Alignment.OfPatch) =>
        AddFile(name, [content], alignment);

    /// <summary>
    /// Adds a file made of parts. Its content is aligned by further NULs after its name, which every reader accepts.
    /// </summary>
    public void AddFile(string name, IReadOnlyList<ReadOnlyMemory<byte>> parts, int alignment = Alignment.OfPatch) =>
        Add(name, FileMode, parts, alignment);

    public void AddProgram(string name, ReadOnlyMemory<byte> content) => Add(name, ProgramMode, [content], alignment: 4);

    /// <summary>Writes the trailer, and pads to a whole block so that another archive may follow.</summary>
    public void Finish(int blockSize = BlockSize)
    {
        WriteHeader(CpioArchive.TrailerName, inode: 0, mode: 0, links: 1, size: 0, alignment: 4);
        PadTo(blockSize);
    }

    private void Add(string name, uint mode, IReadOnlyList<ReadOnlyMemory<byte>> parts, int alignment)
    {
        WriteHeader(name, NextInode++, mode, links: 1, checked((uint)parts.Sum(part => (long)part.Length)), alignment);
        foreach (ReadOnlyMemory<byte> part in parts)
        {
            Write(part.Span);
        }

        PadTo(4);
    }

    private void WriteHeader(string name, uint inode, uint mode, uint links, uint size, int alignment)
    {
        const uint Root = 0, NoDevice = 0, NoChecksum = 0;
        long nameOffset = position + CpioArchive.HeaderSize;
        long nameEnd = nameOffset + Encoding.UTF8.GetByteCount(name) + 1;
        long nameSize = (nameEnd.AlignUp(4) % alignment == 0 ? nameEnd : nameEnd.AlignUp(alignment)) - nameOffset;
        Write(Encoding.UTF8.GetBytes(
            $"070701{inode:X8}{mode:X8}{Root:X8}{Root:X8}{links:X8}{Modified:X8}{size:X8}"
            + $"{Device.Major:X8}{Device.Minor:X8}{NoDevice:X8}{NoDevice:X8}{nameSize:X8}{NoChecksum:X8}{name}\0"));
        PadTo(alignment);
    }

    private void PadTo(int alignment) => Write(new byte[position.AlignUp(alignment) - position]);

    private void Write(ReadOnlySpan<byte> bytes)
    {
        stream.Write(bytes);
        position += bytes.Length;
    }
}
