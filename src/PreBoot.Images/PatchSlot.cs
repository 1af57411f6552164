using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What patches compete for: one kind of processor, and on AMD one side of the signing cutoff.</summary>
internal readonly record struct PatchSlot(CpuIdentity Cpu, bool IsAboveCutoff)
{
    /// <summary>The rivals for each slot, in their order.</summary>
    public static ILookup<PatchSlot, Patch> Group(IEnumerable<Patch> patches) =>
        patches.SelectMany(SlotsOf, (patch, slot) => (patch, slot)).ToLookup(pair => pair.slot, pair => pair.patch);

    /// <summary>The slot on the other side of the cutoff.</summary>
    public PatchSlot Opposite => this with { IsAboveCutoff = !IsAboveCutoff };

    private static IEnumerable<PatchSlot> SlotsOf(Patch patch) =>
        from target in patch.Targets
        from platformId in patch.Vendor.HasPlatformIds ? target.PlatformIds : [0]
        select new PatchSlot(
            new(patch.Vendor, target.Signature, platformId), patch.Vendor == Vendor.Amd && SigningCutoff.IsAbove(patch.Revision));
}
