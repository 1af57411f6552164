using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What can be wrong with a kernel's file, and what cannot be told about it.</summary>
internal static class BuildFindings
{
    public static Finding NotAKernel(string file) =>
        new(FindingCode.UnknownKernel, Severity.Error, "neither Linux nor Xen",
            "It is not a bzImage, a vmlinux, a unified kernel image with a kernel in it, or a Xen binary.",
            "Name the kernel as it is installed, such as /boot/vmlinuz-* or /boot/xen-*.gz.")
        { Location = new(file) };

    public static Finding StandIn(KernelKind kind, string? release, KernelVersion model)
    {
        TraitTable table = TraitTable.Of(kind);
        string real = string.IsNullOrEmpty(release) ? $"a {kind} of unknown version" : release;
        return new(FindingCode.ModelStandsIn, Severity.Warning, $"the model of {kind} {model} stands in for {real}",
            $"PreBoot knows the loaders of {kind} {table.Oldest.Major}.{table.Oldest.Minor} to "
                + $"{table.Newest.Major}.{table.Newest.Minor}, and this is none of them, or not the one that its version says.",
            "To be sure, boot the kernel itself with preboot qemu.");
    }

    public static Finding NotIdentified(string image, Severity severity, KernelVersion model, string why) =>
        new(FindingCode.KernelNotIdentified, severity, $"the model of Linux {model} stands in for the image's kernel",
            $"Its {UnifiedImage.Linux} section could not be identified: {why}.",
            "To be sure, boot the image itself with preboot qemu --uefi.")
        { Location = new(image) };

    public static Finding ByReleaseAlone(KernelKind kind, string release, KernelVersion model) =>
        new(FindingCode.KnownByReleaseAlone, Severity.Note, $"{kind} {release} is modelled as upstream's {model}",
            "Only its release is known. A distribution may have backported changes, or built it without a loader.",
            "For the kernel's own features, name its file with --kernel.");

    public static Finding DigestsNotFound(KernelKind kind, KernelVersion model) =>
        new(FindingCode.DigestsNotFound, Severity.Warning,
            $"its list of AMD digests was not found, and that of {kind} {model} stands in",
            "The kernel has the check's messages, but no table that looks like the list.",
            "To be sure, boot the kernel itself with preboot qemu.");

    /// <summary>What was found out about a kernel that was named, and what is in doubt.</summary>
    public static IEnumerable<Finding> DescribeNamed(KernelBuild? build) => Describe(
        build,
        "Initrds, objects and Xen's modules were booted on this kernel's model. "
            + "Without --for, other files need only a loader for their vendor and any AMD digest that it demands.");

    /// <summary>The same for a kernel that is in the file under test.</summary>
    public static IEnumerable<Finding> DescribeOwn(KernelBuild? build) =>
        Describe(build, "The file holds this kernel, and was booted on its model.");

    /// <summary>An error if a patch has the revision of one that AMD released, and other bytes.</summary>
    public static Finding? CheckAsReleased(Patch patch) => patch is AmdPatch && DigestList.Released.Contradicts(patch)
        ? new(FindingCode.NotAsReleased, Severity.Error, $"{patch} is not the one that AMD released",
            "Its SHA-256 is not the one that kernels list for this revision. "
                + "A real processor checks the signature, and refuses it.",
            "Get the file again from linux-firmware.")
        : null;

    public static Finding OtherKind(KernelBuild build, KernelKind wanted) =>
        new(FindingCode.OtherKernel, Severity.Error, $"this is {build.Kind}, and the boot is for {wanted}",
            "A kernel's file decides which loader is modelled.",
            "Leave out --os, and the options that only the other kernel has.")
        { Location = build.File is null ? null : new(build.File) };

    private static IEnumerable<Finding> Describe(KernelBuild? build, string use)
    {
        if (build is null or { IsDefault: true })
        {
            return build?.Findings ?? [];
        }

        Finding identified = new(FindingCode.KernelIdentified, Severity.Note, $"{build}", use, "Nothing to do.");
        return [identified with { Location = build.File is null ? null : new(build.File) }, .. build.Findings];
    }
}
