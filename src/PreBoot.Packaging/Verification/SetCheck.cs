using PreBoot.Images;
using PreBoot.Kernels;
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

    /// <summary>Zen patches have no checksum, but the kernels' digests show damage to those that AMD released.</summary>
    public static IEnumerable<Finding> FindAltered(IEnumerable<Patch> patches) =>
        from patch in patches
        let finding = BuildFindings.CheckAsReleased(patch)
        where finding is not null
        select finding with { Location = Location.Of(patch.Origin) };

    /// <summary>AMD patches that kernels trust, which a selection has dropped for newer ones that they do not.</summary>
    public static IEnumerable<Finding> FindListedDropped(IEnumerable<Patch> available, IEnumerable<Patch> chosen)
    {
        ILookup<PatchSlot, Patch> offered = PatchSlot.Group(available.OfType<AmdPatch>());
        List<(Patch Listed, Patch Kept)> pairs =
        [
            .. from slot in PatchSlot.Group(chosen.OfType<AmdPatch>())
               where !slot.Any(DigestList.Released.Lists)
               let listed = offered[slot.Key].Where(DigestList.Released.Lists).NewestFor(slot.Key.Cpu)
               where listed is not null
               select (listed, slot.NewestFor(slot.Key.Cpu)!),
        ];
        return pairs.Select(pair => ExportFindings.DropsListed(pair.Listed, pair.Kept));
    }

    /// <summary>AMD patches above the signing cutoff, with none at or below it for machines whose firmware is older.</summary>
    public static IEnumerable<Finding> FindLoneNewlySigned(ILookup<PatchSlot, Patch> slots) =>
        slots.Where(slot => slot.Key.IsAboveCutoff && !slots.Contains(slot.Key.Opposite))
            .Select(slot => slot.NewestFor(slot.Key.Cpu)!).Distinct().ToList() is { Count: > 0 } lone
            ? [SetFindings.OnlyNewlySigned(lone)]
            : [];
}
