using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Finds what kept the firmware from a patch that was put into flash.</summary>
internal sealed class FirmwareObstacles(Machine machine, BootPlan plan)
{
    public Obstacle? Explain(Patch patch, Processor cpu)
    {
        if (!plan.FlashPatches.Contains(patch) || !patch.Fits(cpu.Identity))
        {
            return null;
        }

        if (machine.Memory.Flash.HasDamaged(patch))
        {
            return new("Its copy in flash is damaged.", "Write the flash again.");
        }

        if (patch is IntelPatch intel && ExplainRefusal(intel, cpu.Identity) is { } refusal)
        {
            return refusal;
        }

        if (IsMissingFromFit(patch))
        {
            return new(
                "No FIT entry points at it, and both the processor and the shadow PPI go by the FIT.",
                "Rebuild the FIT, with ifittool for instance.");
        }

        if (patch is IntelPatch && ExplainLayout(patch) is { } layout)
        {
            return layout;
        }

        return machine.Faults.Watchpoints.Any(watchpoint => !watchpoint.Returns.IsEmpty)
            ? new("A watchpoint answers reads with other bytes, which may be of this patch.", "Remove the watchpoint.")
            : null;
    }

    private static Obstacle? ExplainRefusal(IntelPatch patch, CpuIdentity cpu)
    {
        if (!Edk2Rules.HasUsableSize(patch))
        {
            return new(
                $"Its size of {patch.Size} bytes is not whole KiB, so EDK II's loaders pass it over.",
                "Use the patch as the vendor released it, or leave it to the kernel.");
        }

        return patch.Targets.Any(target => Edk2Rules.Admits(target, cpu))
            ? null
            : new(
                "Its platform mask is 0, and EDK II's loaders want the bit of the processor's platform id.",
                $"Use a patch whose mask has bit {cpu.PlatformId}.");
    }

    // A FIT points straight at a patch. Without one, loaders search each region from its start.
    private Obstacle? ExplainLayout(Patch patch)
    {
        FlashHob flash = plan.Flash.Hob;
        ulong address = plan.Flash.Rom.Patches.First(found => found.Patch == patch).Address;
        IEnumerable<MicrocodeRegion> searched = plan.Image?.Fit is null ? flash.ImageRegions : [];
        foreach (MicrocodeRegion region in searched.Prepend(flash.LooseRegion))
        {
            ulong offset = address - region.Address;
            if (offset < (ulong)region.Size && offset % Edk2Rules.Step != 0)
            {
                return new(
                    $"The layout of the flash hides it: it begins {Hex.Number(offset)} bytes into its microcode region, "
                        + "and EDK II's loaders search a region in steps of 1 KiB.",
                    region == flash.LooseRegion
                        ? "Leave out the patch in front of it whose size is not whole KiB."
                        : "Begin each patch at a multiple of 1 KiB from the start of the region, or list it in a FIT.");
            }
        }

        return null;
    }

    private bool IsMissingFromFit(Patch patch) =>
        plan.Image is { Fit: { } fit } image && image.Microcode.Patches.Contains(patch)
        && !fit.Entries.Any(entry => entry.IsMicrocode && entry.Address == image.AddressOf(patch.Origin.Offset));
}
