using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Finds what kept the firmware from a patch that was put into flash.</summary>
internal sealed class FirmwareObstacles(Machine machine, BootPlan plan)
{
    public Obstacle? Explain(Patch patch, Processor cpu) =>
        !plan.FlashPatches.Contains(patch) || !patch.Fits(cpu.Identity) ? null
        : machine.Memory.Flash.HasDamaged(patch) ? new("Its copy in flash is damaged.", "Write the flash again.")
        : machine.Faults.Watchpoints.Any(watchpoint => !watchpoint.Returns.IsEmpty)
            ? new("A watchpoint answers reads with other bytes, which may be of this patch.", "Remove the watchpoint.")
        : null;
}
