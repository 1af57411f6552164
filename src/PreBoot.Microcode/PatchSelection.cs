namespace PreBoot.Microcode;

/// <summary>Chooses among patches.</summary>
public static class PatchSelection
{
    /// <summary>The newest patch that fits a processor, the first of equals; null if none fits.</summary>
    public static Patch? NewestFor(this IEnumerable<Patch> patches, CpuIdentity cpu) =>
        patches.Where(patch => patch.Fits(cpu)).Newest((patch, rival) => patch.IsNewerThan(rival.Revision));

    /// <summary>
    /// The newest patch that fits a processor and that it can take while it runs a revision; null if none does.
    /// </summary>
    /// <remarks>The result may be no newer than <paramref name="runningRevision"/>.</remarks>
    public static Patch? NewestFor(this IEnumerable<Patch> patches, CpuIdentity cpu, uint runningRevision) =>
        patches.Where(patch => patch.CanFollow(runningRevision)).NewestFor(cpu);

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

    /// <summary>Whether a processor that runs a revision can check the patch's signature.</summary>
    internal static bool CanFollow(this Patch patch, uint runningRevision) =>
        patch is not AmdPatch amd || SigningCutoff.Admits(amd, runningRevision);

    /// <summary>
    /// How every loader chooses: it goes through the candidates, and holds one until another supersedes it. Loaders differ only
    /// in that rule, over pre-production revisions.
    /// </summary>
    internal static T? Newest<T>(this IEnumerable<T> candidates, Func<T, T, bool> supersedes)
        where T : class =>
        candidates.Aggregate((T?)null, (held, candidate) => held is null || supersedes(candidate, held) ? candidate : held);
}
