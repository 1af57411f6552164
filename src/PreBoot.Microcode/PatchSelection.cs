namespace PreBoot.Microcode;

/// <summary>Chooses among patches.</summary>
public static class PatchSelection
{
    /// <summary>The newest patch that fits a processor, the first of equals; null if none fits.</summary>
    public static Patch? NewestFor(this IEnumerable<Patch> patches, CpuIdentity cpu)
    {
        Patch? newest = null;
        foreach (Patch patch in patches)
        {
            if (patch.Fits(cpu) && (newest is null || patch.IsNewerThan(newest.Revision)))
            {
                newest = patch;
            }
        }

        return newest;
    }

    /// <summary>
    /// The newest patch that fits a processor and that it can take while it runs a revision; null if none does.
    /// </summary>
    /// <remarks>The result may be no newer than <paramref name="runningRevision"/>.</remarks>
    public static Patch? NewestFor(this IEnumerable<Patch> patches, CpuIdentity cpu, uint runningRevision) =>
        patches.Where(patch => patch.Vendor == Vendor.Intel || SigningCutoff.AreOnSameSide(patch.Revision, runningRevision))
            .NewestFor(cpu);

    /// <summary>
    /// Keeps, in their order, the patches that are the newest for some signature and platform id. For AMD that is the newest
    /// on each side of the signing cutoff, because a processor takes patches from its own side only.
    /// </summary>
    public static IReadOnlyList<Patch> KeepNewest(this IEnumerable<Patch> patches)
    {
        List<Patch> all = [.. patches];
        Dictionary<(CpuIdentity Cpu, bool AboveCutoff), Patch> newest = [];
        foreach (Patch patch in all)
        {
            bool aboveCutoff = patch.Vendor == Vendor.Amd && SigningCutoff.IsAbove(patch.Revision);
            foreach (PatchTarget target in patch.Targets)
            {
                foreach (int platformId in target.PlatformIds)
                {
                    var key = (new CpuIdentity(patch.Vendor, target.Signature, platformId), aboveCutoff);
                    if (!newest.TryGetValue(key, out Patch? rival) || patch.IsNewerThan(rival.Revision))
                    {
                        newest[key] = patch;
                    }
                }
            }
        }

        HashSet<Patch> kept = [.. newest.Values];
        return all.FindAll(kept.Remove);
    }
}
