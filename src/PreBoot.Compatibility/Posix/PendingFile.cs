namespace PreBoot.Compatibility;

/// <summary>A new file that gets its name only once it is whole and on the disk. Every step may throw <see cref="ErrnoException"/>.</summary>
internal sealed class PendingFile : IDisposable
{
    private const int WriteBackStep = 1 << 20;
    private const uint StartWriteBack = 2;

    private readonly string path;
    private readonly string hiddenPath;
    private readonly PosixFile file;
    private long written;
    private long handedOver;

    public PendingFile(string path, long size)
    {
        this.path = path;
        hiddenPath = $"{path[..(path.LastIndexOf('/') + 1)]}.preboot-{Random.Shared.NextInt64():x16}.tmp";
        file = PosixFile.CreateNew(hiddenPath);
        if (size > WriteBackStep)
        {
            // One allocation is quicker than one for each page. If it fails, the writes will say why.
            _ = Libc.Allocate(file.Descriptor, 0, 0, size);
        }
    }

    public void Write(ReadOnlySpan<byte> bytes)
    {
        file.Write(bytes);
        written += bytes.Length;

        // The disk works while we copy, which leaves little for the final flush.
        long ready = written - (written % WriteBackStep);
        if (ready > handedOver)
        {
            _ = Libc.SyncRange(file.Descriptor, handedOver, ready - handedOver, StartWriteBack);
            handedOver = ready;
        }
    }

    /// <param name="replace">Whether a file or link that has the name by now gives way.</param>
    public void Commit(bool replace)
    {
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
        file.Dispose();
        _ = Libc.Unlink(hiddenPath);
    }
}
