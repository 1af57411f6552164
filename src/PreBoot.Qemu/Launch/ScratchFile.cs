using Microsoft.Win32.SafeHandles;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// A temporary file that has no name. QEMU opens it through this process's descriptor, so nothing is left however the process
/// ends, and QEMU's option syntax never meets a comma or a space in a user's path.
/// </summary>
internal sealed class ScratchFile : IDisposable
{
    private readonly SafeFileHandle handle;

    /// <exception cref="PreBootException">The folder for temporary files is missing or full.</exception>
    public ScratchFile()
    {
        try
        {
            string name = System.IO.Path.GetTempFileName();
            handle = File.OpenHandle(name, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete);
            File.Delete(name);
        }
        catch (Exception exception) when (IsFailure(exception))
        {
            throw NoRoom(exception);
        }
    }

    public string Path => $"/proc/{Environment.ProcessId}/fd/{handle.DangerousGetHandle()}";

    public long Length => RandomAccess.GetLength(handle);

    /// <summary>Replaces the content.</summary>
    /// <exception cref="PreBootException">The folder for temporary files is full.</exception>
    public void Write(Action<Stream> write)
    {
        try
        {
            using var stream = new FileStream(Borrow(), FileAccess.Write, bufferSize: 0);
            stream.SetLength(0);
            write(stream);
        }
        catch (Exception exception) when (IsFailure(exception))
        {
            throw NoRoom(exception);
        }
    }

    public Stream OpenToRead() => new FileStream(Borrow(), FileAccess.Read, bufferSize: 0);

    public int Read(Span<byte> into, long offset) => RandomAccess.Read(handle, into, offset);

    /// <summary>The last bytes, at most so many.</summary>
    public ReadOnlyMemory<byte> ReadTail(int maxLength)
    {
        long length = Length;
        byte[] tail = GC.AllocateUninitializedArray<byte>((int)Math.Min(maxLength, length));
        return tail.AsMemory(0, Read(tail, length - tail.Length));
    }

    public void Dispose() => handle.Dispose();

    private SafeFileHandle Borrow() => new(handle.DangerousGetHandle(), ownsHandle: false);

    // The runtime reports a limit on the size of files as an argument out of range.
    private static bool IsFailure(Exception exception) =>
        exception is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException;

    private static PreBootException NoRoom(Exception exception) =>
        new(QemuFindings.NoScratchSpace($"{ErrnoException.Of(exception).Message}."));
}
