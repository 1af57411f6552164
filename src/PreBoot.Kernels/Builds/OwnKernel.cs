using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Finds the kernel in a boot's own files. It is the one that will run, so a default model would be a guess.</summary>
internal static class OwnKernel
{
    /// <summary>The same setup with the kernel that its files hold, unless it names one.</summary>
    /// <param name="setup">The files.</param>
    /// <param name="processors">See <see cref="BootReading.Read"/>.</param>
    public static KernelSetup Identify(KernelSetup setup, IReadOnlyCollection<CpuIdentity>? processors)
    {
        if (setup is LinuxSetup { Build: null, Initrd: { } initrd } && initrd.MayHoldImage)
        {
            BootReading reading = initrd.Read(processors);
            setup = setup with { Build = InImage(reading, reading.HandOver(setup.CommandLine).Profile) };
        }

        if (setup is { Build: null, Builtin: { } file } && Around(file) is { } own
            && own.Kind == (setup is XenSetup ? KernelKind.Xen : KernelKind.Linux))
        {
            return setup with { Build = own, Builtin = own.Builtin ?? file };
        }

        return setup;
    }

    /// <summary>The kernel of a unified kernel image, or what stands in for it. Null if there is no sound image.</summary>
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
                : StandIn("it is not Linux");
        }
        catch (PreBootException exception)
        {
            return StandIn(exception.Findings[^1].Summary);
        }

        KernelBuild StandIn(string why) =>
            KernelBuild.StandIn(KernelKind.Linux, model => BuildFindings.NotIdentified(image.Name, model, why));
    }

    /// <summary>The kernel that microcode is built into. Null for a mere object or a damaged file.</summary>
    public static KernelBuild? Around(BootFile builtin)
    {
        try
        {
            return KernelBuild.Read(builtin) is { Image: null } kernel ? kernel : null;
        }
        catch (PreBootException)
        {
            return null;
        }
    }
}
