using PreBoot.Firmware;
using PreBoot.Hardware;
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
        Flash = new FlashMap(vendor, loose.WithDamaged, default, []);
        FlashPatches = [.. loose.WithDamaged.Where(patch => patch.Vendor == vendor)];
        Supplied = loose;
    }

    public Boot Boot { get; }

    public FlashMap Flash { get; }

    /// <summary>The vendor's patches in the flash, damaged ones included.</summary>
    public IReadOnlyList<Patch> FlashPatches { get; }

    /// <summary>Every patch that the user gave for the boot, in whatever way, with what was wrong on reading.</summary>
    public PatchSet Supplied { get; }

    public BootSession Run(Schedule schedule)
    {
        var session = new BootSession(this, schedule);
        session.Apply(Boot.Definition.Events);
        return session;
    }
}
