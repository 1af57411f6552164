using PreBoot.Kernels;

namespace PreBoot.Packaging;

/// <summary>Who will read a file.</summary>
public enum Consumer
{
    /// <summary>Linux's loader.</summary>
    Linux,

    /// <summary>Xen's loader.</summary>
    Xen,

    /// <summary>EDK II's search of a microcode region.</summary>
    Firmware,
}

/// <summary>What files are held against, beyond being sound.</summary>
public sealed class VerificationOptions
{
    /// <summary>Who will read them. Without this, only a file that shows who it is for is booted.</summary>
    public Consumer? For { get; init; }

    /// <summary>The very kernel that will read them. It must be of the kind that <see cref="For"/> names, if any.</summary>
    public KernelBuild? Kernel { get; init; }

    /// <summary>Files and folders of a release. An input fails if that has newer microcode for one of its processors.</summary>
    public IReadOnlyList<string> Against { get; init; } = [];

    /// <summary>
    /// The Linux whose release folders count in a firmware folder. By default <see cref="Kernel"/>, or else the running one.
    /// </summary>
    public string? KernelRelease { get; init; }
}
