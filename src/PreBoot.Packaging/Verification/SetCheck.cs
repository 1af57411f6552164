using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>What can be wrong with patches that are each intact, when they are shipped together.</summary>
internal static class SetCheck
{
    public static IEnumerable<Finding> Run(IReadOnlyList<Patch> patches)
    {
        ILookup<PatchSlot, Patch> slots = PatchSlot.Group(patches);
        return [.. FindConflicts(slots), .. FindLoneNewlySigned(slots)];
    }

    /// <summary>Patches of one revision for one processor that differ in their bytes.</summary>
    public static IEnumerable<Finding> FindConflicts(IEnumerable<IGrouping<PatchSlot, Patch>> slots)
    {
        HashSet<(Patch, Patch)> compared = [];
        return
            from slot in slots
            from rivals in slot.GroupBy(patch => patch.Revision)
            let first = rivals.First()
            from other in rivals.Skip(1)
            where compared.Add((first, other)) && !first.HasSameBytes(other)
            select SetFindings.Conflict(first, other, slot.Key.Cpu.Signature);
    }

    /// <summary>AMD patches above the signing cutoff, with none at or below it for machines whose firmware is older.</summary>
    public static IEnumerable<Finding> FindLoneNewlySigned(ILookup<PatchSlot, Patch> slots) =>
        slots.Where(slot => slot.Key.IsAboveCutoff && !slots.Contains(slot.Key.Opposite))
            .Select(slot => slot.NewestFor(slot.Key.Cpu)!).Distinct().ToList() is { Count: > 0 } lone
            ? [SetFindings.OnlyNewlySigned(lone)]
            : [];
}
