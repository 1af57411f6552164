namespace PreBoot.Images;

internal enum ExportFormat
{
    Elf,
    BootElf,
    LinuxBuiltin,
    Cpio,
    Bin,
    Dat,
    Dir,
    Split,
    Fv,
    Flash,
}

internal static class ExportFormats
{
    /// <summary>The names that users give, in the order of the enumeration.</summary>
    public static IReadOnlyList<string> Keys { get; } =
        ["elf", "boot-elf", "linux-builtin", "cpio", "bin", "dat", "dir", "split", "fv", "flash"];

    extension(ExportFormat format)
    {
        public string Key => Keys[(int)format];

        public bool IsForLinux => format is ExportFormat.Cpio or ExportFormat.Dir or ExportFormat.LinuxBuiltin;

        public bool IsFolder => format is ExportFormat.Dir or ExportFormat.Split;
    }
}
