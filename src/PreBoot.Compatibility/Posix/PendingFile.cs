using System.Buffers;

namespace PreBoot.Compatibility;

/// <summary>
/// A new file that gets its name only once it is whole and on the disk. Every step may throw <see cref="ErrnoException"/>.
/// </summary>
internal sealed class PendingFile : IDisposable
{
    // Linux takes a large, aligned write into large pages. Writing patch by patch takes twice as long.
    private const int BlockSize = 512 << 10;
    private const uint StartWriteBack = 2;

    private readonly string path;
    private readonly string hiddenPath;
    private readonly PosixFile file;
    private readonly byte[] block = ArrayPool<byte>.Shared.Rent(BlockSize);
    private int filled;
    private long written;

    public PendingFile(string path, long size)
    {
        this.path = path;
        hiddenPath = $"{path[..(path.LastIndexOf('/') + 1)]}.preboot-{Random.Shared.NextInt64():x16}.tmp";
        file = PosixFile.CreateNew(hiddenPath);
        if (size > BlockSize)
        {
            // One allocation is quicker than one for each page. If it fails, the writes will say why.
            _ = Libc.Allocate(file.Descriptor, 0, 0, size);
        }
    }

    /// <summary>Copies bytes from a position in some source.</summary>
    public delegate void Source(int position, Span<byte> into);

    public void Write(byte[] bytes) => Write(bytes.Length, (position, into) => bytes.AsSpan(position, into.Length).CopyTo(into));

    public void Write(int length, Source source)
    {
        for (int position = 0, count; position < length; position += count)
        {
            count = Math.Min(length - position, BlockSize - filled);
            source(position, block.AsSpan(filled, count));
            filled += count;
            if (filled == BlockSize)
            {
                file.Write(block, 0, BlockSize);

                // The disk works while we copy, which leaves little for the final flush.
                _ = Libc.SyncRange(file.Descriptor, written, BlockSize, StartWriteBack);
                (written, filled) = (written + BlockSize, 0);
            }
        }
    }

    /// <param name="replace">Whether a file or link that has the name by now gives way.</param>
    public void Commit(bool replace)
    {
        file.Write(block, 0, filled);
        Libc.Check(Libc.SyncData(file.Descriptor));
        if (!replace && Libc.Link(hiddenPath, path) == 0)
        {
            return;
        }

        // Any other failure to link means a file system without hard links, such as the FAT of an EFI partition.
        if ((!replace && ErrnoException.LastErrno == Errno.EEXIST) || Libc.Rename(hiddenPath, path) != 0)
        {
            throw ErrnoException.Last();
        }
    }

    public void Dispose()
    {
        ArrayPool<byte>.Shared.Return(block);
        file.Dispose();
        _ = Libc.Unlink(hiddenPath);
    }
}
