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

        if (IsMissingFromFit(patch))
        {
            return new(
                "No FIT entry points at it, and both the processor and the shadow PPI go by the FIT.",
                "Rebuild the FIT, with ifittool for instance.");
        }

        return machine.Faults.Watchpoints.Any(watchpoint => !watchpoint.Returns.IsEmpty)
            ? new("A watchpoint answers reads with other bytes, which may be of this patch.", "Remove the watchpoint.")
            : null;
    }

    private bool IsMissingFromFit(Patch patch) =>
        plan.Image is { Fit: { } fit } image && image.Microcode.Patches.Contains(patch)
        && !fit.Entries.Any(entry => entry.IsMicrocode && entry.Address == image.AddressOf(patch.Origin.Offset));
}
