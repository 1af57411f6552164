using System.Runtime.InteropServices;

namespace PreBoot.Compatibility;

internal static class PosixFolder
{
    private const int NameOffset = 19;

    /// <summary>The names that do not begin with a dot, in the file system's own order.</summary>
    /// <exception cref="ErrnoException">The folder cannot be read.</exception>
    public static List<string> VisibleNames(string path)
    {
        nint folder = Libc.OpenFolder(path);
        if (folder == 0)
        {
            throw ErrnoException.Last();
        }

        List<string> names = [];
        while (Libc.ReadFolder(folder) is not 0 and nint entry)
        {
            if (Marshal.PtrToStringUTF8(entry + NameOffset) is [not '.', ..] name)
            {
                names.Add(name);
            }
        }

        Errno errno = ErrnoException.LastErrno;
        _ = Libc.CloseFolder(folder);
        return errno == 0 ? names : throw new ErrnoException(errno);
    }
}
