using System.Buffers;

namespace PreBoot.Compatibility;

/// <summary>A file's pages, read in place. They stay as they are when the file's name is given to another file.</summary>
internal sealed unsafe class MappedFile : MemoryManager<byte>
{
    private const int Readable = 1;
    private const int Private = 2;

    private readonly byte* start;
    private int length;

    private MappedFile(byte* start, int length)
    {
        this.start = start;
        this.length = length;
    }

    /// <summary>Null where the file system cannot map files.</summary>
    public static MappedFile? TryMap(PosixFile file, int length)
    {
        byte* start = Libc.Map(0, length, Readable, Private, file.Descriptor, 0);
        return start == (byte*)-1 ? null : new MappedFile(start, length);
    }

    public override Span<byte> GetSpan() => new(start, length);

    public override MemoryHandle Pin(int elementIndex = 0) => new(start + elementIndex);

    public override void Unpin()
    {
    }

    protected override void Dispose(bool disposing)
    {
        if (length > 0)
        {
            _ = Libc.Unmap(start, length);
            length = 0;
        }
    }
}
