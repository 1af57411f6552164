using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>All of a boot that does not depend on the seed, worked out once and shared by every run.</summary>
internal sealed class BootPlan
{
    public BootPlan(Boot boot)
    {
        Boot = boot;
        Vendor vendor = boot.Definition.Spec.Vendor;
        PatchSet loose = (boot.UsesSamples ? Samples.Microcode : boot.Microcode ?? PatchSet.Empty).EnsureWhole();
        Image = boot.Flash is { } file ? ReadImage(file) : null;
        Flash = new FlashMap(vendor, loose.WithDamaged, Image, boot.Binaries.Place(Image));
        FlashPatches = [.. Flash.Rom.Patches.Select(found => found.Patch)];
        IReadOnlyCollection<CpuIdentity> kinds = boot.Definition.FindProcessorKinds();
        KernelSetup? kernel = boot.Kernel is { } given ? OwnKernel.Identify(given, kinds) : null;
        (Kernel, KnownKernel) = (kernel?.Prepare(vendor, kinds), kernel?.Build);

        var supplied = new PatchSetBuilder();
        supplied.Add(loose);
        supplied.Add(Image?.Microcode ?? PatchSet.Empty);
        supplied.Add(new PatchSet([], [], Image?.Findings ?? [], isWhole: true));
        supplied.Add(new PatchSet([], [], [.. boot.Binaries.Peims.SelectMany(peim => peim.Findings)], isWhole: true));
        supplied.Add(Kernel?.Supplied ?? PatchSet.Empty);
        Supplied = supplied.Build();
    }

    public Boot Boot { get; }

    public FlashImage? Image { get; }

    public FlashMap Flash { get; }

    public KernelPlan? Kernel { get; }

    /// <summary>The kernel that was named, or found in the boot's files. Null for a default model.</summary>
    public KernelBuild? KnownKernel { get; }

    /// <summary>The vendor's patches in the flash, damaged ones included.</summary>
    public IReadOnlyList<Patch> FlashPatches { get; }

    /// <summary>Every patch that the user gave for the boot, in whatever way, with what was wrong on reading.</summary>
    public PatchSet Supplied { get; }

    /// <summary>Makes the modules for one pass through PEI.</summary>
    public IReadOnlyList<PeiModule> CreateModules() =>
        Flash.Binaries is { } binaries ? Boot.Modules.CreateBeside(binaries, Boot.UsesStandardLoader) : Boot.Modules.Create();

    public BootSession Run(Schedule schedule)
    {
        var session = new BootSession(this, schedule);
        session.Apply(Boot.Definition.Events);
        return session;
    }

    private static FlashImage ReadImage(BootFile file) =>
        FlashImage.Parse(file.Bytes, file.Name) is var image && (image.HasLayout || image.Microcode.WithDamaged.Count > 0)
            ? image
            : throw new PreBootException(CheckFindings.NotFlash(file.Name));
}
