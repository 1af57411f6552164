using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Compares two sets by what each processor would get, so that neither file names nor order play a part.</summary>
/// <param name="Changes">By vendor, signature and platform mask.</param>
/// <param name="Unchanged">How many pairs of a signature and a patch are the same in both.</param>
public sealed record PatchDiff(IReadOnlyList<PatchChange> Changes, int Unchanged)
{
    /// <summary>Compares the patches of two releases, initrds or images, as <c>preboot diff</c> does.</summary>
    public static PatchDiff Of(IReadOnlyList<Patch> oldPatches, IReadOnlyList<Patch> newPatches) =>
        OfSlots(PatchSlot.Group(oldPatches), PatchSlot.Group(newPatches));

    /// <summary>The same for some processors only.</summary>
    internal static PatchDiff OfSlots(
        IEnumerable<IGrouping<PatchSlot, Patch>> oldSlots, IEnumerable<IGrouping<PatchSlot, Patch>> newSlots)
    {
        Dictionary<PatchSlot, Patch> before = NewestBySlot(oldSlots), after = NewestBySlot(newSlots);

        // An AMD patch that gave way to one across the signing cutoff is one change, not a removal and an addition.
        foreach (PatchSlot slot in before.Keys.Where(HasMovedAcross).ToList())
        {
            before.Remove(slot, out Patch? moved);
            before[slot.Opposite] = moved!;
        }

        List<PatchChange> rows =
        [
            .. from slot in before.Keys.Union(after.Keys)
               let key = (slot.Cpu.Signature, Old: before.GetValueOrDefault(slot), New: after.GetValueOrDefault(slot))
               group slot.Cpu by key into same
               let change = new PatchChange(new(same.Key.Signature, MaskOf(same)), same.Key.Old, same.Key.New)
               orderby change.Vendor, change.Target.Signature.Value, change.Target.PlatformMask, change.Latest.Revision
               select change,
        ];
        int unchanged = rows.RemoveAll(row => row is { Old: { } old, New: { } current } && old.HasSameBytes(current));
        return new(rows, unchanged);

        bool HasMovedAcross(PatchSlot slot) =>
            !after.ContainsKey(slot) && after.ContainsKey(slot.Opposite) && !before.ContainsKey(slot.Opposite);
    }

    /// <summary>"2 added, 15 upgraded, 210 unchanged".</summary>
    public override string ToString() => string.Join(
        ", ",
        Changes.CountBy(change => change.Kind).OrderBy(count => count.Key)
            .Select(count => $"{count.Value} {PatchChange.KeyOf(count.Key)}")
            .Append($"{Unchanged} unchanged"));

    private static Dictionary<PatchSlot, Patch> NewestBySlot(IEnumerable<IGrouping<PatchSlot, Patch>> slots) =>
        slots.ToDictionary(slot => slot.Key, slot => slot.NewestFor(slot.Key.Cpu)!);

    internal static uint MaskOf(IEnumerable<CpuIdentity> cpus) =>
        cpus.Where(cpu => cpu.Vendor.HasPlatformIds).Aggregate(0u, (mask, cpu) => mask | (1u << cpu.PlatformId));
}
