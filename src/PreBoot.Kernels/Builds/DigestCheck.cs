using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>A kernel's use of its digests and of AMD's signing cutoffs.</summary>
/// <param name="build">The kernel.</param>
/// <param name="isOn">False if the command line has turned the digests off.</param>
internal sealed class DigestCheck(KernelBuild build, bool isOn)
{
    /// <summary>The upper three bytes of the revisions that the first tables of cutoffs left out.</summary>
    private static ReadOnlySpan<uint> LateCutoffs => [0xb0081, 0xb4041, 0xb6080];

    /// <summary>What Xen's option must go on saying beside the word that turns the digests off.</summary>
    public string XenSource { get; init; } = "scan";

    private string OptionToTurnOff =>
        build.Kind == KernelKind.Linux ? "microcode.amd_sha_check=off" : $"ucode={XenSource},no-digest-check";

    /// <summary>The cutoff that the kernel knows for a running revision.</summary>
    public uint? CutoffFor(uint running) =>
        build.Has(Traits.KnowsEveryCutoff) || !LateCutoffs.Contains(running >> 8) ? SigningCutoff.For(running) : null;

    /// <summary>Why the kernel does not trust a patch; null if it does.</summary>
    /// <param name="patch">The patch.</param>
    /// <param name="bootCpu">Both kernels go by the boot processor's model.</param>
    /// <param name="running">The revision that the kernel holds against the cutoff.</param>
    public Obstacle? FindDistrust(Patch patch, CpuIdentity bootCpu, uint running)
    {
        uint? cutoff = build.Has(Traits.DigestsEndAtCutoff) ? CutoffFor(running) : null;
        if (!isOn || !Covers(bootCpu) || running > cutoff || build.Digests.Lists(patch))
        {
            return null;
        }

        if (build.Digests.Contradicts(patch))
        {
            return new(
                $"Its SHA-256 is not the one that {build.Title} lists for this revision, so it is damaged or altered.",
                "Get the file again from linux-firmware.");
        }

        string when = cutoff is { } last ? $"At or below AMD's signing cutoff, {Hex.Dword(last)}" : "On this processor";
        string orFirmware = cutoff is null ? "" : ", or update the system firmware beyond the cutoff";
        return new(
            $"{when}, {build.Title} loads only patches whose SHA-256 is on its built-in list, and this one's is not.",
            $"Use AMD's patch from linux-firmware{orFirmware}. For a patch that you trust, boot with {OptionToTurnOff}");
    }

    private bool Covers(CpuIdentity cpu) => cpu.Vendor == Vendor.Amd && build.Has(Traits.ChecksDigests) && cpu.Signature switch
    {
        { Family: 0x17 or 0x19 } => true,
        { Family: 0x1A, Model: <= 0x2F or (>= 0x40 and <= 0x4F) or (>= 0x60 and <= 0x7F) } => build.Has(Traits.DigestsCoverZen5),
        _ => false,
    };
}
