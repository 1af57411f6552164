using System.Runtime.InteropServices;

namespace PreBoot.Compatibility;

/// <summary>Linux's <c>struct statx</c>, which has one layout on every architecture.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct Inode
{
    private const uint BasicFields = 0x7FF;
    private const int DoNotFollow = 0x100;
    private const int OfTheDescriptor = 0x1000;

    [FieldOffset(40)]
    public readonly long Size;

    /// <summary>Which driver a device node belongs to.</summary>
    [FieldOffset(128)]
    public readonly uint DeviceMajor;

    [FieldOffset(28)]
    private readonly ushort mode;

    [FieldOffset(32)]
    private readonly ulong number;

    [FieldOffset(112)]
    private readonly long modifiedSeconds;

    [FieldOffset(120)]
    private readonly uint modifiedNanoseconds;

    [FieldOffset(136)]
    private readonly ulong fileSystem;

    public bool IsRegular => Type == 0x8;

    public bool IsFolder => Type == 0x4;

    public bool IsCharacterDevice => Type == 0x2;

    public bool IsDevice => Type is 0x2 or 0x6;

    /// <summary>Equal for two names of one file.</summary>
    public (ulong FileSystem, ulong Number) Identity => (fileSystem, number);

    /// <summary>Equal for as long as a file is neither replaced nor written to.</summary>
    public FileVersion Version => new(fileSystem, number, Size, modifiedSeconds, modifiedNanoseconds);

    private int Type => mode >> 12;

    public static Inode Of(int descriptor)
    {
        Libc.Check(Libc.Status(descriptor, "", OfTheDescriptor, BasicFields, out Inode inode));
        return inode;
    }

    /// <summary>Null if nothing is at the path, or it cannot be reached.</summary>
    public static Inode? At(string path, bool followLink) =>
        Libc.Status(Libc.CurrentFolder, path, followLink ? 0 : DoNotFollow, BasicFields, out Inode inode) == 0 ? inode : null;
}

internal readonly record struct FileVersion(ulong FileSystem, ulong Number, long Size, long Seconds, uint Nanoseconds);
