using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Finds the kernel in a boot's own files. It is the one that will run, so a default model would be a guess.</summary>
internal static class OwnKernel
{
    /// <summary>The same setup with the kernel that its files hold, unless it names one.</summary>
    /// <param name="setup">The files.</param>
    /// <param name="processors">See <see cref="BootReading.Read"/>.</param>
    /// <exception cref="PreBootException">A file or its kernel is damaged.</exception>
    public static KernelSetup Identify(KernelSetup setup, IReadOnlyCollection<CpuIdentity>? processors)
    {
        if (setup is LinuxSetup { Build: null, Initrd: { MayHoldImage: true } initrd })
        {
            BootReading reading = initrd.Read(processors);
            setup = setup with { Build = InImage(reading, reading.HandOver(setup.CommandLine).Profile) };
        }

        if (setup is not { Build: null or { IsDefault: true }, Builtin: { } file })
        {
            return setup;
        }

        var unpacked = new BootFile(file.Name, BzImage.Unpack(file.Bytes, file.Name));
        KernelBuild? own = Around(unpacked, setup is XenSetup ? KernelKind.Xen : KernelKind.Linux);
        return setup with { Build = own ?? setup.Build, Builtin = unpacked };
    }

    /// <summary>The kernel of a unified kernel image, or what stands in for it. Null if there is no sound image.</summary>
    /// <exception cref="PreBootException">The kernel is damaged.</exception>
    public static KernelBuild? InImage(BootReading reading, int profile)
    {
        if (reading.Image is not { } image || reading.Files.Any(file => !file.Damage.IsWhole))
        {
            return null;
        }

        try
        {
            return KernelBuild.Read(reading, profile) is { Kind: KernelKind.Linux } linux
                ? linux
                : StandIn(Severity.Warning, "it is Xen");
        }
        catch (PreBootException exception) when (exception.Findings[^1] is { Code: not FindingCode.DamagedContainer } why)
        {
            // The section of a test's image is often a mere placeholder, which hides nothing.
            return StandIn(why.Code == FindingCode.UnknownKernel ? Severity.Note : Severity.Warning, why.Summary);
        }
        catch (OutOfMemoryException)
        {
            return StandIn(Severity.Warning, "there is too little memory to unpack it");
        }

        KernelBuild StandIn(Severity severity, string why) =>
            KernelBuild.StandIn(KernelKind.Linux, model => BuildFindings.NotIdentified(image.Name, severity, model, why));
    }

    /// <summary>The kernel that microcode is built into. Null for a mere object or a damaged file.</summary>
    /// <param name="builtin">The file.</param>
    /// <param name="kind">The only kind that counts; null for either.</param>
    public static KernelBuild? Around(BootFile builtin, KernelKind? kind)
    {
        try
        {
            return KernelBuild.Read(builtin) is { Image: null } kernel && kernel.Kind == (kind ?? kernel.Kind) ? kernel : null;
        }
        catch (PreBootException)
        {
            return null;
        }
    }
}
