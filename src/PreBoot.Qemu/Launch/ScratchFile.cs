using Microsoft.Win32.SafeHandles;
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
    public ScratchFile(ReadOnlySpan<byte> content = default)
    {
        try
        {
            string name = System.IO.Path.GetTempFileName();
            handle = File.OpenHandle(name, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete);
            File.Delete(name);
            RandomAccess.Write(handle, content, fileOffset: 0);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            handle?.Dispose();
            throw new PreBootException(QemuFindings.NoScratchSpace(System.IO.Path.GetTempPath(), exception));
        }
    }

    public string Path => $"/proc/{Environment.ProcessId}/fd/{handle.DangerousGetHandle()}";

    public int Read(Span<byte> into, long offset) => RandomAccess.Read(handle, into, offset);

    /// <summary>The last bytes, at most so many.</summary>
    public ReadOnlySpan<byte> ReadTail(int maxLength)
    {
        byte[] tail = new byte[maxLength];
        return tail.AsSpan(0, Read(tail, Math.Max(0, RandomAccess.GetLength(handle) - maxLength)));
    }

    public void Dispose() => handle.Dispose();
}
