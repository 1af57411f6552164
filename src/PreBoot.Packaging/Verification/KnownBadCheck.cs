using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>Holds the patches that processors would get against the updates that have hung or crashed machines.</summary>
internal static class KnownBadCheck
{
    public static IEnumerable<Finding> Run(IEnumerable<Patch> patches)
    {
        var covered =
            from slot in PatchSlot.Group(patches)
            let signature = slot.Key.Cpu.Signature
            from jump in UnsafeJump.BuiltIn
            where jump.Signatures.Contains(signature)
            let newest = slot.NewestFor(slot.Key.Cpu)!
            where jump.EndsOn(newest.Revision) && CanStartBelow(jump, newest)
            select (Jump: jump, Patch: newest, Signature: signature);
        return covered.DistinctBy(each => (each.Jump, each.Patch.Revision, each.Signature))
            .Select(each => GateFindings.KnownBad(each.Jump, each.Patch, each.Signature));
    }

    // The platforms of one signature may have series of revisions that differ in the top byte, and no processor changes series.
    private static bool CanStartBelow(UnsafeJump jump, Patch patch) => (patch.Revision & 0xFF00_0000) < jump.FromBelow;
}
