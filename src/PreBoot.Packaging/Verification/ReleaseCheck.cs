using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>Is each input current? Each is held against the release by itself, so that a fresh one hides no stale one.</summary>
internal sealed class ReleaseCheck
{
    /// <exception cref="PreBootException">The release is unreadable or damaged.</exception>
    public ReleaseCheck(IReadOnlyList<PathContent> inputs, IReadOnlyList<string> paths, string? kernelRelease)
    {
        PatchSet release = new PathReader(paths, isVerifying: false, kernelRelease).Microcode;
        if (release.Findings.Where(finding => finding.Severity == Severity.Error).ToList() is { Count: > 0 } errors)
        {
            throw new PreBootException(errors);
        }

        // What was left unread of the release may be the very patch that an input lacks.
        Findings.AddRange(release.Findings.Where(finding => finding.Severity == Severity.Warning));
        ILookup<PatchSlot, Patch> slots = PatchSlot.Group(release.Patches);
        foreach (PathContent input in inputs)
        {
            IReadOnlyList<Standing> rows = Standing.Of(input.Name, input.Microcode.Patches, slots);
            Standings.AddRange(rows);
            Findings.AddRange(Judge(input.Name, rows));
            AddHidden(input, rows, slots);
        }
    }

    public List<Standing> Standings { get; } = [];

    public List<Finding> Findings { get; } = [];

    /// <summary>Adds the stale patches that do get loaded, although the input has newer ones somewhere else.</summary>
    private void AddHidden(PathContent input, IReadOnlyList<Standing> whole, ILookup<PatchSlot, Patch> release)
    {
        HashSet<(Patch, PatchTarget)> shown = [.. whole.Where(row => row.IsBehind).Select(row => (row.Own, row.Target))];
        foreach (PatchSupply supply in input.Supplies)
        {
            List<Standing> behind = [.. Standing.Of(supply.Name, supply.Patches, release)
                .Where(row => row.IsBehind && !shown.Contains((row.Own, row.Target)))];
            if (behind.Count > 0)
            {
                shown.UnionWith(behind.Select(row => (row.Own, row.Target)));
                Standings.AddRange(behind);
                Findings.Add(GateFindings.Behind(supply.Name, behind));
            }
        }
    }

    private static IEnumerable<Finding> Judge(string input, IReadOnlyList<Standing> rows)
    {
        if (rows.Where(row => row.IsBehind).ToList() is { Count: > 0 } behind)
        {
            yield return GateFindings.Behind(input, behind);
        }

        if (rows.Where(row => row.Released is null).ToList() is { Count: > 0 } unknown)
        {
            yield return GateFindings.NotInRelease(input, unknown, isAll: unknown.Count == rows.Count);
        }

        IEnumerable<Standing> altered = rows.Where(row => row.Released?.Revision == row.Own.Revision)
            .DistinctBy(row => (row.Own, row.Released))
            .Where(row => !row.Own.HasSameBytes(row.Released!));
        foreach (Standing row in altered)
        {
            yield return SetFindings.Conflict(row.Released!, row.Own, row.Target.Signature);
        }
    }
}
