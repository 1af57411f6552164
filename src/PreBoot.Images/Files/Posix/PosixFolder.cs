using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace PreBoot.Images;

internal static class PosixFolder
{
    private const int NameOffset = 19;
    private const int MaxPathLength = 4096;

    /// <summary>The names that do not begin with a dot, in the file system's own order.</summary>
    /// <exception cref="ErrnoException">The folder cannot be read.</exception>
    public static unsafe List<FolderEntry> VisibleEntries(string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            IEnumerable<string> names = new DirectoryInfo(path).EnumerateFileSystemInfos().Select(entry => entry.Name);
            return [.. names.Where(name => !name.StartsWith('.')).Select(name => new FolderEntry(name, IsUtf8: true))];
        }

        nint folder = Libc.OpenFolder(path);
        if (folder == 0)
        {
            throw ErrnoException.Last();
        }

        List<FolderEntry> entries = [];
        while (Libc.ReadFolder(folder) is not 0 and nint entry)
        {
            ReadOnlySpan<byte> name = MemoryMarshal.CreateReadOnlySpanFromNullTerminated((byte*)(entry + NameOffset));
            if (name is [not (byte)'.', ..])
            {
                entries.Add(new(Encoding.UTF8.GetString(name), Utf8.IsValid(name)));
            }
        }

        Errno errno = ErrnoException.LastErrno;
        _ = Libc.CloseFolder(folder);
        return errno == 0 ? entries : throw new ErrnoException(errno);
    }

    /// <summary>The absolute path of a folder, without links.</summary>
    /// <exception cref="ErrnoException">The folder cannot be reached, or that path is not UTF-8.</exception>
    public static string RealPath(string path)
    {
        Span<byte> resolved = stackalloc byte[MaxPathLength];
        if (Libc.RealPath(path, resolved) == 0)
        {
            throw ErrnoException.Last();
        }

        resolved = resolved[..resolved.IndexOf((byte)0)];
        return Utf8.IsValid(resolved)
            ? Encoding.UTF8.GetString(resolved)
            : throw new ErrnoException(Errno.EILSEQ, "The name of a folder on the way to it is not UTF-8");
    }
}

/// <param name="Name">For messages only, unless it is UTF-8.</param>
/// <param name="IsUtf8">If not, no string stands for the name, and the file cannot be opened.</param>
internal sealed record FolderEntry(string Name, bool IsUtf8);
