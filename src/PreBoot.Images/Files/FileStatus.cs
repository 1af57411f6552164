using System.Runtime.InteropServices;

namespace PreBoot.Images;

internal enum FileKind
{
    Missing,
    Regular,
    Folder,

    /// <summary>A device, pipe or socket, which may block whoever opens it.</summary>
    Special,
}

/// <summary>What a path leads to, through any links. .NET tells neither a pipe from a file nor two names of one file.</summary>
/// <param name="Kind">What is there.</param>
/// <param name="Identity">Equal for two paths that lead to the same file.</param>
/// <param name="Size">In bytes; 0 if unknown.</param>
internal sealed partial record FileStatus(FileKind Kind, string Identity, long Size = 0)
{
    private const int CurrentFolder = -100;
    private const uint TypeInodeAndSize = 0x301;

    public static FileStatus Of(string path)
    {
        if (path.Length == 0 || path.Contains('\0', StringComparison.Ordinal))
        {
            return new(FileKind.Missing, path);
        }

        if (OperatingSystem.IsLinux() && Statx(CurrentFolder, path, 0, TypeInodeAndSize, out StatxResult status) == 0)
        {
            FileKind kind =
                (status.Mode & 0xF000) switch { 0x8000 => FileKind.Regular, 0x4000 => FileKind.Folder, _ => FileKind.Special };
            return new(kind, $"{status.Device}:{status.Inode}", status.Size);
        }

        var file = new FileInfo(path);
        bool isFile = file is { Exists: true, LinkTarget: null };
        return new(Directory.Exists(path) ? FileKind.Folder : isFile ? FileKind.Regular : FileKind.Missing, file.FullName);
    }

    [LibraryImport("libc", EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Statx(int folder, string path, int flags, uint mask, out StatxResult result);

    // Unlike struct stat, this has one layout on every architecture.
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct StatxResult
    {
        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(40)]
        public long Size;

        [FieldOffset(136)]
        public ulong Device;
    }
}
