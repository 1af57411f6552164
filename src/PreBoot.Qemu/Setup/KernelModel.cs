using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A kernel's files as <c>preboot boot</c> sees them, so that the two commands hold it to the same patches.</summary>
/// <param name="Supplied">The patches that were meant for it.</param>
/// <param name="Setup">
/// Gets its model, with the files read; null for a kernel that has none. That unpacks the kernel, so it waits for a miss.
/// </param>
internal sealed record KernelModel(PatchSet Supplied, Func<KernelSetup>? Setup)
{
    public static KernelModel None { get; } = new(PatchSet.Empty, null);

    /// <param name="kind">The kernel.</param>
    /// <param name="handover">What it gets.</param>
    /// <param name="commandLine">The whole line that it gets.</param>
    /// <param name="processors">The kinds of processor, all of one vendor.</param>
    /// <param name="file">The kernel itself, if it is at hand. Without it, an image's own or the default model counts.</param>
    public static KernelModel Of(
        GuestKind kind, Handover handover, string commandLine, IReadOnlyCollection<CpuIdentity> processors, BootFile? file = null)
    {
        var unmodelled = new KernelModel(Excused(handover.Microcode), null);
        if (kind is not (GuestKind.Linux or GuestKind.Xen))
        {
            return unmodelled;
        }

        KernelSetup setup = kind == GuestKind.Linux ? new LinuxSetup() : new XenSetup();
        setup = setup with
        {
            Initrd = BootFile.Of(handover.Reading),
            CommandLine = handover.Profile == 0 ? commandLine : $"@{handover.Profile} {commandLine}",
        };
        try
        {
            return new KernelModel(Prepare(build: null).Supplied, () => new PreparedSetup(Prepare(Identify())));
        }
        catch (PreBootException)
        {
            // A kernel may boot on what its model refuses.
            return unmodelled;
        }

        KernelBuild? Identify() => file is null ? OwnKernel.InImage(handover.Reading, handover.Profile) : KernelBuild.Read(file);

        KernelPlan Prepare(KernelBuild? build) => (setup with { Build = build }).Prepare(processors.First().Vendor, processors);
    }

    /// <summary>The patches in a kernel or in firmware.</summary>
    public static PatchSet PatchesIn(BootInput file) => Excused(BootReading.Read([file]).Microcode);

    /// <summary>The file need not hold microcode, and whether the rest of it is sound is for the guest to say.</summary>
    private static PatchSet Excused(PatchSet found)
    {
        IEnumerable<Finding> findings = found.Findings
            .Where(finding => finding.Code != FindingCode.NotMicrocode)
            .Select(finding => ImageFindings.IsDamage(finding) ? finding.AtMostWarning() : finding);
        return new PatchSet(found.Patches, found.WithDamaged, [.. findings], isWhole: true);
    }
}
