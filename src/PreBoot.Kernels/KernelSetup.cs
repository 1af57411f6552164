using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The kernel that starts after the firmware, and what the boot loader hands it.</summary>
public abstract record KernelSetup
{
    private protected KernelSetup()
    {
    }

    /// <summary>
    /// The kernel that is modelled, with any microcode that is built into it. Without one, it is the kernel in
    /// <see cref="Initrd"/> or <see cref="Builtin"/> if they hold one, and otherwise Linux 6.12 or today's Xen.
    /// </summary>
    public KernelBuild? Build { get; init; }

    /// <summary>The initrd. For Linux it may be a unified kernel image and its add-ons. For Xen it is module 1.</summary>
    public BootFile? Initrd { get; init; }

    /// <summary>
    /// An object or a linked kernel with microcode built in: <c>.builtin_fw</c> for Linux, <c>.builtin_*_ucode</c> for Xen.
    /// </summary>
    public BootFile? Builtin { get; init; }

    /// <summary>The kernel's command line. Without one, an image's own counts, and Xen gets <c>ucode=scan</c>.</summary>
    public string? CommandLine { get; init; }

    internal abstract bool HasFiles { get; }

    /// <summary>Reads the files, once for any number of boots.</summary>
    /// <param name="vendor">The machine's.</param>
    /// <param name="processors">Its kinds of processor. Without them, every archive is unpacked.</param>
    internal abstract KernelPlan Prepare(Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors);

    internal KernelSetup PrepareOnce(Vendor vendor, bool checksDigests)
    {
        KernelPlan plan = Prepare(vendor, processors: null);
        plan.ChecksDigests &= checksDigests;
        return new PreparedSetup(plan) { Build = Build };
    }

    /// <exception cref="PreBootException">It is the other kernel.</exception>
    internal KernelBuild RequireBuild(KernelKind kind) => Build is { } build && build.Kind != kind
        ? throw new PreBootException(BuildFindings.OtherKind(build, kind))
        : Build ?? KernelBuild.DefaultOf(kind);
}

/// <summary>Linux.</summary>
public sealed record LinuxSetup : KernelSetup
{
    internal override bool HasFiles => (Initrd ?? Builtin) is not null || Build?.HasBuiltinMicrocode == true;

    internal override KernelPlan Prepare(Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors) =>
        new LinuxPlan(this, vendor, processors);
}

/// <summary>Xen, with the proposed built-in microcode.</summary>
public sealed record XenSetup : KernelSetup
{
    /// <summary>The boot modules after the dom0 kernel and the initrd.</summary>
    public IReadOnlyList<BootFile> Modules { get; init; } = [];

    /// <summary>The file that <c>ucode=</c> in the EFI configuration names. It overrides every other source.</summary>
    public BootFile? EfiMicrocode { get; init; }

    internal override bool HasFiles =>
        (Initrd ?? Builtin ?? EfiMicrocode) is not null || Modules.Count > 0 || Build?.HasBuiltinMicrocode == true;

    internal override KernelPlan Prepare(Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors) =>
        new XenPlan(this, vendor, processors);
}

/// <summary>A kernel whose files have been read, for boots of many machines of one vendor.</summary>
internal sealed record PreparedSetup(KernelPlan Plan) : KernelSetup
{
    internal override bool HasFiles => true;

    internal override KernelPlan Prepare(Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors) => Plan;
}
