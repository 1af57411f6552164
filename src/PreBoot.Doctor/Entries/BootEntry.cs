namespace PreBoot.Doctor;

/// <summary>How an entry came to be known, which is also where a user would change it.</summary>
internal enum EntryKind
{
    /// <summary>A <c>menuentry</c> of GRUB.</summary>
    Grub,

    /// <summary>A file of the Boot Loader Specification, read by GRUB's <c>blscfg</c>.</summary>
    GrubBls,

    /// <summary>Such a file, read by systemd-boot.</summary>
    Bls,

    /// <summary>A unified kernel image that is an entry by itself.</summary>
    Image,

    /// <summary>The running kernel's <c>initrd=</c> words.</summary>
    CommandLine,

    /// <summary>The customary names of the files in <c>/boot</c>.</summary>
    Names,
}

/// <summary>What a boot loader starts. Paths are those of the running system.</summary>
/// <param name="Kind">How it came to be known.</param>
/// <param name="Source">The file that says so.</param>
/// <param name="Title">What the menu calls it.</param>
internal sealed record BootEntry(EntryKind Kind, string Source, string Title)
{
    /// <summary>Linux, or a unified kernel image.</summary>
    public string? Kernel { get; init; }

    /// <summary>The kernel's release, where the entry or a file's name tells it.</summary>
    public string? Release { get; init; }

    /// <summary>In the boot loader's order. Under Xen, the modules after the dom0 kernel.</summary>
    public IReadOnlyList<string> Initrds { get; init; } = [];

    /// <summary>Linux's, or under Xen, Xen's. Null if the entry gives none.</summary>
    public string? CommandLine { get; init; }

    /// <summary>Xen's own file, if it starts first.</summary>
    public string? Xen { get; init; }

    public bool IsInferred => Kind is EntryKind.CommandLine or EntryKind.Names;
}
