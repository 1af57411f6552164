namespace PreBoot.Packaging;

/// <summary>The forms in which patches can be written.</summary>
public enum ExportFormat
{
    /// <summary>A relocatable object for Xen's built-in microcode.</summary>
    Elf,

    /// <summary>A boot image that loads the patches under QEMU.</summary>
    BootElf,

    /// <summary>A relocatable object with Linux's <c>.builtin_fw</c> table.</summary>
    LinuxBuiltin,

    /// <summary>An early initramfs for Linux and Xen.</summary>
    Cpio,

    /// <summary>Intel's patches back to back, then an AMD container.</summary>
    Bin,

    /// <summary>Intel's text form.</summary>
    Dat,

    /// <summary>A folder as under <c>/lib/firmware</c>.</summary>
    Dir,

    /// <summary>A folder with a file for each signature, platform mask and revision.</summary>
    Split,

    /// <summary>A firmware volume.</summary>
    Fv,

    /// <summary>A flash image with a FIT.</summary>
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

        public string Purpose => format switch
        {
            ExportFormat.Elf => "an object for Xen's built-in microcode (not merged in Xen)",
            ExportFormat.BootElf => "a boot image that loads the patches under QEMU",
            ExportFormat.LinuxBuiltin => "an object for Linux's built-in firmware",
            ExportFormat.Cpio => "an early initrd for Linux and Xen (.cpio, .img, .initrd)",
            ExportFormat.Bin => "the patches back to back, or in slots (.bin)",
            ExportFormat.Dat => "Intel's text form (.dat)",
            ExportFormat.Dir => "a folder like /lib/firmware (a folder, or a name that ends in /)",
            ExportFormat.Split => "a folder with a file for each patch",
            ExportFormat.Fv => "a firmware volume (.fv)",
            _ => "a flash image with a FIT (.rom, .fd)",
        };

        public bool IsForLinux => format is ExportFormat.Cpio or ExportFormat.Dir or ExportFormat.LinuxBuiltin;

        public bool IsFolder => format is ExportFormat.Dir or ExportFormat.Split;
    }
}
