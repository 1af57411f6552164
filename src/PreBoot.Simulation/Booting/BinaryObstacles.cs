using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Finds what kept binaries from a patch in flash, where no module made any load in a whole pass through PEI.</summary>
internal static class BinaryObstacles
{
    public static Obstacle? Explain(Patch patch, Machine machine, BootPlan plan, bool hasResumed)
    {
        if (plan.Flash.Binaries is not { } binaries || plan.Boot.UsesStandardLoader || !plan.FlashPatches.Contains(patch))
        {
            return null;
        }

        if (machine.Loads.Any(load => load.Stage is Stage.Pei or Stage.Resume))
        {
            return hasResumed && !machine.Loads.Any(load => load.Stage == Stage.Resume)
                ? new("S3 undid the update, and no module loaded again on resume.", "Load in boot mode BOOT_ON_S3_RESUME too.")
                : null;
        }

        string names = string.Join(", ", binaries.Binaries.Select(binary => binary.Peim.Name));
        string cause = $"Beside binaries our own loader is off, and none of them wrote to the load MSR ({names}).";
        if (machine.Findings.Any(finding => finding.Code == FindingCode.ModuleStalled))
        {
            return new(cause, "See the finding about the module that was never dispatched.");
        }

        return new(
            patch.Vendor == Vendor.Amd ? $"{cause} EDK II's CpuMpPei loads only Intel's patches." : cause,
            "If loading is not their job, add the module that loads with --peim, or add --standard-loader.");
    }
}
