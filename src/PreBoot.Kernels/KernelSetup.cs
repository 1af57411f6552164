using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The kernel that starts after the firmware, and what the boot loader hands it.</summary>
public abstract record KernelSetup
{
    private protected KernelSetup()
    {
    }

    /// <summary>The initrd. For Xen it is module 1, after the dom0 kernel.</summary>
    public BootFile? Initrd { get; init; }

    /// <summary>
    /// An object or a linked kernel with microcode built in: <c>.builtin_fw</c> for Linux, <c>.builtin_*_ucode</c> for Xen.
    /// </summary>
    public BootFile? Builtin { get; init; }

    /// <summary>The kernel's command line. Without one, Xen gets <c>ucode=scan</c>.</summary>
    public string? CommandLine { get; init; }

    internal abstract bool HasFiles { get; }

    /// <summary>Reads the files, once for any number of boots.</summary>
    internal abstract KernelPlan Prepare(Vendor vendor);
}

/// <summary>Linux 6.12.</summary>
public sealed record LinuxSetup : KernelSetup
{
    internal override bool HasFiles => (Initrd ?? Builtin) is not null;

    internal override KernelPlan Prepare(Vendor vendor) => new LinuxPlan(this, vendor);
}

/// <summary>Xen, with the proposed built-in microcode.</summary>
public sealed record XenSetup : KernelSetup
{
    /// <summary>The boot modules after the dom0 kernel and the initrd.</summary>
    public IReadOnlyList<BootFile> Modules { get; init; } = [];

    /// <summary>The file that <c>ucode=</c> in the EFI configuration names. It overrides every other source.</summary>
    public BootFile? EfiMicrocode { get; init; }

    internal override bool HasFiles => (Initrd ?? Builtin ?? EfiMicrocode) is not null || Modules.Count > 0;

    internal override KernelPlan Prepare(Vendor vendor) => new XenPlan(this, vendor);
}

/// <summary>A file as a boot loader passes it on.</summary>
/// <param name="Name">What findings call it.</param>
/// <param name="Bytes">Its content.</param>
public sealed record BootFile(string Name, ReadOnlyMemory<byte> Bytes)
{
    /// <summary>Reads a file, or joins several as a boot loader joins initrds, each at a multiple of 4.</summary>
    /// <exception cref="PreBootException">A file cannot be read.</exception>
    public static BootFile Load(params IReadOnlyList<string> paths)
    {
        ArgumentOutOfRangeException.ThrowIfZero(paths.Count);
        string name = string.Join('+', paths.Select(InputFile.NameOf));
        return new BootFile(name, Initrd.Join([.. paths.Select(path => InputFile.Read(path))]));
    }
}
