using System.Runtime.InteropServices;

namespace PreBoot.Images;

internal enum FileKind
{
    /// <summary>Nothing is at the path, or it cannot be reached.</summary>
    Missing,
    Regular,
    Folder,
    CharacterDevice,
    BlockDevice,

    /// <summary>A pipe, a socket, or a link that was not followed.</summary>
    Other,
}

/// <summary>What a path leads to. .NET tells neither a pipe from a file nor two names of one file.</summary>
/// <param name="Kind">What is there.</param>
/// <param name="Identity">Equal for two paths that lead to the same file.</param>
/// <param name="Size">In bytes; 0 if unknown.</param>
internal sealed record FileStatus(FileKind Kind, string Identity, long Size = 0)
{
    private const int CurrentFolder = -100;
    private const int DoNotFollow = 0x100;
    private const int OfTheDescriptor = 0x1000;
    private const uint BasicFields = 0x7FF;
    private const int PermissionBits = 0x1FF;

    /// <summary>Null on a system that has none.</summary>
    public UnixFileMode? Permissions { get; private init; }

    /// <summary>Which driver a device belongs to.</summary>
    public uint DeviceMajor { get; private init; }

    /// <summary>Whether this is a file that not everyone may read.</summary>
    public bool IsPrivate => Kind == FileKind.Regular && Permissions?.HasFlag(UnixFileMode.OtherRead) == false;

    public static FileStatus Of(string path, bool followLink = true)
    {
        if (path.Length == 0 || path.Contains('\0', StringComparison.Ordinal))
        {
            return new(FileKind.Missing, path);
        }

        return OperatingSystem.IsLinux() ? Ask(CurrentFolder, path, followLink ? 0 : DoNotFollow) : AskRuntime(path);
    }

    public static FileStatus OfDescriptor(int descriptor) => Ask(descriptor, "", OfTheDescriptor);

    /// <summary>Takes <c>-</c> for whatever standard input is connected to.</summary>
    public static FileStatus OfInput(string path) =>
        path == InputFile.StandardInput && OperatingSystem.IsLinux() ? OfDescriptor(0) : Of(path);

    private static FileStatus Ask(int folder, string path, int flags)
    {
        if (Libc.Status(folder, path, flags, BasicFields, out Statx status) != 0)
        {
            return new(FileKind.Missing, path);
        }

        // The values of S_IFMT: see inode(7).
        FileKind kind = (status.Mode >> 12) switch
        {
            0x8 => FileKind.Regular,
            0x4 => FileKind.Folder,
            0x2 => FileKind.CharacterDevice,
            0x6 => FileKind.BlockDevice,
            _ => FileKind.Other,
        };
        return new(kind, $"{status.FileSystem}:{status.Inode}", status.Size)
        {
            Permissions = (UnixFileMode)(status.Mode & PermissionBits),
            DeviceMajor = status.DeviceMajor,
        };
    }

    private static FileStatus AskRuntime(string path)
    {
        var file = new FileInfo(path);
        if (!file.Exists)
        {
            return new(Directory.Exists(path) ? FileKind.Folder : FileKind.Missing, file.FullName);
        }

        return new(FileKind.Regular, file.ResolveLinkTarget(returnFinalTarget: true)?.FullName ?? file.FullName)
        {
            Permissions = OperatingSystem.IsWindows() ? null : file.UnixFileMode & (UnixFileMode)PermissionBits,
        };
    }
}

/// <summary>Linux's <c>struct statx</c>. Unlike <c>struct stat</c>, it has one layout on every architecture.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct Statx
{
    [FieldOffset(28)]
    public readonly ushort Mode;

    [FieldOffset(32)]
    public readonly ulong Inode;

    [FieldOffset(40)]
    public readonly long Size;

    [FieldOffset(128)]
    public readonly uint DeviceMajor;

    [FieldOffset(136)]
    public readonly ulong FileSystem;
}
