namespace PreBoot.Images;

/// <summary>A file descriptor as a stream. It has no buffer, and fails with <see cref="ErrnoException"/>.</summary>
internal sealed class PosixFile(int descriptor) : Stream
{
    private const int WriteOnly = 0x1;
    private const int Truncate = 0x200;
    private const int CloseOnExec = 0x80000;
    private const int PathOnly = 0x200000;
    private const int NoFollow = 0x20000;
    private const int StandardError = 2;

    private readonly bool canSeek = FileStatus.OfDescriptor(descriptor) is { Kind: FileKind.Regular, Size: > 0 }
        && Libc.Seek(descriptor, 0, SeekOrigin.Current) == 0;

    private bool isClosed;

    public static PosixFile StandardInput => new(0);

    public int Descriptor => descriptor;

    public FileStatus Status => FileStatus.OfDescriptor(descriptor);

    /// <summary>Whether writes are dropped once nobody reads them, so that <c>| head</c> does not cut other work short.</summary>
    public bool OutlivesReader { get; init; }

    public override bool CanRead => true;

    public override bool CanWrite => true;

    /// <summary>Only in a regular file. Not in /proc's, which claim to be empty, nor in one that was opened midway.</summary>
    public override bool CanSeek => canSeek;

    public override long Length => Status.Size;

    public override long Position { get => Seek(0, SeekOrigin.Current); set => Seek(value, SeekOrigin.Begin); }

    /// <summary>
    /// Fills each standard descriptor that is closed with one that can be neither read nor written. Otherwise the next file to
    /// be opened would get the program's messages, and the runtime's signal pipe would take each letter for a signal.
    /// </summary>
    public static void ReserveStandardDescriptors()
    {
        int opened;
        do
        {
            // A link itself cannot be opened again through /dev/stdin, where /dev/null would read as an empty file.
            opened = OperatingSystem.IsLinux() ? Libc.Open("/proc/self", PathOnly | NoFollow) : -1;
        }
        while (opened is >= 0 and <= StandardError);

        if (opened > StandardError)
        {
            _ = Libc.Close(opened);
        }
    }

    public static PosixFile OpenToRead(string path) => Open(path, 0);

    /// <summary>Opens what exists already, and does not empty it.</summary>
    public static PosixFile OpenToWrite(string path) => Open(path, WriteOnly);

    public static PosixFile OpenToOverwrite(string path) => Open(path, WriteOnly | Truncate);

    /// <exception cref="ErrnoException">
    /// Reading failed, or with EFBIG, there is more than <see cref="Limits.FileSize"/>.
    /// </exception>
    public ReadOnlyMemory<byte> ReadToEnd(Func<int, byte[]>? allocate = null) =>
        GrowingBuffer.ReadToEnd(this, Limits.FileSize, allocate) ?? throw new ErrnoException(Errno.EFBIG);

    public override int Read(Span<byte> buffer)
    {
        nint count;
        while ((count = Libc.Read(descriptor, buffer, buffer.Length)) < 0)
        {
            PrepareToRetry();
        }

        return (int)count;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            nint count = Libc.Write(descriptor, buffer, buffer.Length);
            if (count >= 0)
            {
                buffer = buffer[(int)count..];
            }
            else if (CanDropWrite(ErrnoException.LastErrno))
            {
                return;
            }
            else
            {
                PrepareToRetry();
            }
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) =>
        Libc.Seek(descriptor, offset, origin) is >= 0 and long position ? position : throw ErrnoException.Last();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (!isClosed && descriptor > StandardError)
        {
            isClosed = true;
            _ = Libc.Close(descriptor);
        }

        base.Dispose(disposing);
    }

    // There is nowhere to report that standard error has failed, and that is no reason to leave the work undone.
    private bool CanDropWrite(Errno errno) => descriptor == StandardError
        ? errno is not (Errno.EINTR or Errno.EAGAIN)
        : OutlivesReader && errno is Errno.EPIPE or Errno.EBADF;

    // C would take a path to end at its first NUL.
    private static PosixFile Open(string path, int flags) => path.Contains('\0', StringComparison.Ordinal)
        ? throw new ErrnoException(Errno.ENOENT)
        : new(Libc.Check(Libc.Open(path, flags | CloseOnExec)));

    private static void PrepareToRetry()
    {
        if (ErrnoException.LastErrno is not (Errno.EINTR or Errno.EAGAIN))
        {
            throw ErrnoException.Last();
        }

        // Whoever shares the pipe or terminal may have made it non-blocking.
        Thread.Sleep(1);
    }
}
