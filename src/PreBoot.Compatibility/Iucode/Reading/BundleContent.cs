using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>
/// The bytes of an input, for comparing and writing. A file's are read again when they are needed, which a listing seldom does.
/// </summary>
internal sealed class BundleContent
{
    private readonly string path = "";
    private ReadOnlyMemory<byte> held;

    public BundleContent(ReadOnlyMemory<byte> bytes) => held = bytes;

    public BundleContent(string path, FileStatus version) => (this.path, Version) = (path, version);

    /// <summary>The file as it was when it was checked. Null if the bytes are in memory.</summary>
    public FileStatus? Version { get; private set; }

    /// <exception cref="ToolFailure">The file has changed since it was checked.</exception>
    public void Read(int offset, Span<byte> into)
    {
        if (Version is null)
        {
            held.Span.Slice(offset, into.Length).CopyTo(into);
            return;
        }

        using PosixFile file = IucodeTool.Open(path);
        try
        {
            if (file.ReadAt(offset, into) < into.Length || file.Status != Version)
            {
                throw new ErrnoException(Errno.EIO, "it changed after it was checked");
            }
        }
        catch (ErrnoException exception)
        {
            throw IucodeTool.Unreadable(path, exception);
        }
    }

    /// <summary>Takes the bytes into memory, because an output is about to replace the file.</summary>
    public void Hold()
    {
        if (Version is { } version)
        {
            byte[] bytes = GC.AllocateUninitializedArray<byte>((int)version.Size);
            Read(0, bytes);
            (held, Version) = (bytes, null);
        }
    }
}
