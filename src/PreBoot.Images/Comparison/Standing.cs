using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>How the newest patch that an input has for some processors stands to a release's.</summary>
/// <param name="Input">The file or folder.</param>
/// <param name="Target">The signature, and the platform ids that stand alike. On AMD the mask is 0.</param>
/// <param name="Own">The input's patch.</param>
/// <param name="Released">Null if the release has none for them.</param>
internal sealed record Standing(string Input, PatchTarget Target, Patch Own, Patch? Released)
{
    public bool IsBehind => Released?.IsNewerThan(Own.Revision) == true;

    /// <summary>The name of the state, in JSON and tables.</summary>
    public string StateKey => Released switch
    {
        null => "unknown",
        _ when IsBehind => "behind",
        _ when Released.Revision == Own.Revision => "current",
        _ => "ahead",
    };

    /// <summary>Compares the input's own processors, and no others.</summary>
    public static IReadOnlyList<Standing> Of(string input, IReadOnlyList<Patch> patches, ILookup<PatchSlot, Patch> release)
    {
        ILookup<PatchSlot, Patch> slots = PatchSlot.Group(patches);
        List<Standing> all =
        [
            .. from slot in slots
               let cpu = slot.Key.Cpu
               group cpu by (cpu.Signature, Own: slot.NewestFor(cpu)!, Released: RivalsOf(slot.Key).NewestFor(cpu)) into alike
               let target = new PatchTarget(alike.Key.Signature, PatchDiff.MaskOf(alike))
               orderby alike.Key.Own.Vendor, target.Signature.Value, target.PlatformMask, alike.Key.Own.Revision
               select new Standing(input, target, alike.Key.Own, alike.Key.Released),
        ];

        // A mask may have bits for platforms that were never made, which a later patch leaves out.
        HashSet<(Patch, CpuSignature)> compared =
            [.. all.Where(row => row.Released is not null).Select(row => (row.Own, row.Target.Signature))];
        return all.FindAll(row => row.Released is not null || !compared.Contains((row.Own, row.Target.Signature)));

        // On AMD each side of the signing cutoff is held against its own, unless the input has nothing for the other.
        IEnumerable<Patch> RivalsOf(PatchSlot slot) =>
            slots.Contains(slot.Opposite) ? release[slot] : release[slot].Concat(release[slot.Opposite]);
    }
}
