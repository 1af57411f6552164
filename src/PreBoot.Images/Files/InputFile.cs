using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A file, pipe or standard input, recorded in the <see cref="FileLedger"/>. Every failure is a finding.</summary>
internal sealed class InputFile : Stream
{
    public const string StandardInput = "-";

    private readonly Stream inner;
    private readonly string name;

    private InputFile(Stream inner, string name) => (this.inner, this.name) = (inner, name);

    public override bool CanRead => true;

    public override bool CanWrite => false;

    public override bool CanSeek => inner.CanSeek;

    public override long Length => inner.Length;

    public override long Position { get => inner.Position; set => inner.Position = value; }

    /// <summary>How findings and origins name a path.</summary>
    public static string NameOf(string path) => path == StandardInput ? "(standard input)" : path;

    /// <summary>Opens a file, or <c>-</c>. The stream has no buffer and no limit, and can seek in a regular file.</summary>
    /// <exception cref="PreBootException">It is missing, a folder, unreadable, or an output of the run.</exception>
    public static Stream Open(string path)
    {
        FileFindings.RefuseEmpty(path, FindingCode.MissingFile);
        FileStatus status = FileStatus.OfInput(path);
        if (status.Kind == FileKind.Folder)
        {
            throw new PreBootException(FileFindings.IsFolder(NameOf(path)));
        }

        FileLedger.AddInput(status);
        try
        {
            return new InputFile(OpenUnrecorded(path), NameOf(path));
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            bool isMissing = ErrnoException.Of(exception).Errno is Errno.ENOENT or Errno.ENOTDIR or Errno.EINVAL;
            throw new PreBootException(isMissing ? FileFindings.Missing(path) : FileFindings.CannotRead(path, exception));
        }
    }

    /// <summary>Reads a whole file, or <c>-</c>.</summary>
    /// <exception cref="PreBootException">It cannot be opened or read, or is over <see cref="Limits.FileSize"/>.</exception>
    public static ReadOnlyMemory<byte> Read(string path)
    {
        using Stream stream = Open(path);
        return ReadToEnd(stream, NameOf(path));
    }

    /// <exception cref="PreBootException">The rest is over <see cref="Limits.FileSize"/>, or the memory.</exception>
    public static ReadOnlyMemory<byte> ReadToEnd(Stream stream, string name)
    {
        try
        {
            return GrowingBuffer.ReadToEnd(stream, Limits.FileSize)
                ?? throw new PreBootException(FileFindings.TooLarge(name, "in one file", Limits.FileSize));
        }
        catch (OutOfMemoryException exception)
        {
            throw new PreBootException(FileFindings.CannotRead(name, exception));
        }
    }

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return inner.Read(buffer);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new PreBootException(FileFindings.CannotRead(name, exception));
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override long Seek(long offset, SeekOrigin origin) => inner.Seek(offset, origin);

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush()
    {
    }

    protected override void Dispose(bool disposing)
    {
        inner.Dispose();
        base.Dispose(disposing);
    }

    // The runtime rewrites a path before it opens it, so it could open another file than the one that was recorded.
    private static Stream OpenUnrecorded(string path)
    {
        if (OperatingSystem.IsLinux())
        {
            return path == StandardInput ? PosixFile.StandardInput : PosixFile.OpenToRead(path);
        }

        return path == StandardInput
            ? Console.OpenStandardInput()
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
    }
}
