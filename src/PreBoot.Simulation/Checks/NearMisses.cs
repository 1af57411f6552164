using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Gives the reason for every supplied patch that has a processor's signature and is not what it runs.</summary>
internal static class NearMisses
{
    public static IEnumerable<Finding> Of(Processor cpu, Evidence evidence, ProcessorOutcome? knownOutcome)
    {
        CpuIdentity identity = cpu.Identity;
        List<Patch> close =
        [
            .. evidence.Supplied.WithDamaged.Where(patch =>
                patch.Vendor == identity.Vendor && patch.HasSignature(identity.Signature)),
        ];
        if (!close.Exists(patch => patch.Fits(identity)))
        {
            yield return CheckFindings.NoPatch(cpu, evidence, close);
        }

        HashSet<Patch> intact = [.. close.Intersect(evidence.Supplied.Patches)];

        // A stated minimum may let the processor take more than this, but kernels go by the cutoff.
        bool hasFallback = intact.Any(patch => patch.Fits(identity) && SigningCutoff.AreOnSameSide(patch.Revision, cpu.Revision));
        foreach (Patch patch in close.DistinctBy(patch => (patch.Revision, patch.Fits(identity), intact.Contains(patch))))
        {
            Finding? finding = patch switch
            {
                _ when !patch.Fits(identity) => CheckFindings.OtherPlatform(patch, identity),
                _ when !intact.Contains(patch) => CheckFindings.Damaged(patch, cpu.Revision),
                _ when patch.Revision == cpu.Revision => null,
                _ when !patch.IsNewerThan(cpu.Revision) =>
                    HadItsTurn(patch, identity, evidence.Machine) ? null : CheckFindings.NotNewer(patch, cpu.Revision),
                AmdPatch when !SigningCutoff.AreOnSameSide(patch.Revision, cpu.Revision) =>
                    CheckFindings.AcrossCutoff(patch, cpu.Revision, hasFallback),
                AmdPatch when AmdFamily.IsFinalRevision(cpu.Revision) => CheckFindings.FinalRevision(patch, cpu.Revision),
                _ => CheckFindings.Missed(patch, cpu.Revision, FindObstacle(patch, cpu, evidence, knownOutcome)),
            };
            if (finding is not null)
            {
                yield return finding;
            }
        }
    }

    // A patch that loaded at one stage and was superseded at a later one did not miss.
    private static bool HadItsTurn(Patch patch, CpuIdentity kind, Machine machine) => machine.Loads.Any(load =>
        load.Result == LoadResult.Accepted && load.Patch!.Revision == patch.Revision
        && machine.Processors[load.Processor].Identity == kind);

    private static Obstacle FindObstacle(Patch patch, Processor cpu, Evidence evidence, ProcessorOutcome? knownOutcome)
    {
        if (knownOutcome != ProcessorOutcome.TimedOut && evidence.Explain(patch, cpu) is { } known)
        {
            return known;
        }

        if (evidence.HasStopped)
        {
            return new("The boot stopped before it was loaded.", "Mend what stopped it.");
        }

        Machine machine = evidence.Machine;
        IEnumerable<LoadAttempt> refused = machine.Loads.Where(load => load.Result != LoadResult.Accepted);
        if (refused.Any(load => machine.Processors[load.Processor].Engine == cpu.Engine))
        {
            return new("The update engine rejected the load.", "See the finding about the rejection.");
        }

        if (knownOutcome == ProcessorOutcome.TimedOut)
        {
            return new("The processor timed out in the loader.", "See the finding about the timeout.");
        }

        if (patch is AmdPatch && cpu.Revision < patch.MinimumRevision)
        {
            return KernelFindings.BelowMinimum(patch);
        }

        if (cpu.Identity.Vendor == Vendor.Intel && (int)cpu.Revision < 0)
        {
            return KernelFindings.PreProduction(cpu);
        }

        return new(
            "No loader wrote it to the load MSR of this update engine.",
            "Make the loader visit every core, and choose the patch by the same rule on each.");
    }
}
