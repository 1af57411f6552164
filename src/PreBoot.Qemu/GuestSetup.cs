using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A guest that is ready to boot.</summary>
/// <param name="Guest">Its image.</param>
/// <param name="Inputs">What it is given.</param>
/// <param name="Supplied">Every patch that it could load, with what was wrong on reading them.</param>
/// <param name="UsesSamples">Whether those are the synthetic samples.</param>
internal sealed record GuestSetup(Guest Guest, GuestInputs Inputs, PatchSet Supplied, bool UsesSamples)
{
    /// <summary>What to call the initrd that the guest gets, which may be joined from several.</summary>
    public string InitrdName { get; init; } = "";

    /// <summary>
    /// The supplied patches, and any that the guest loaded from a place of its own, such as firmware built into Linux.
    /// </summary>
    public PatchSet WithPatchesLoadedOn(Machine machine)
    {
        var all = new PatchSetBuilder();
        all.Add(Supplied);
        all.Add(PatchSet.Of(machine.Loads
            .Where(load => load.Result == LoadResult.Accepted)
            .Select(load => load.Patch!)
            .DistinctBy(patch => (patch.Revision, patch.Targets[0]))
            .Where(patch => !IsSupplied(patch))));
        return all.Build();
    }

    // What the engine reads of an AMD patch has no container, and perhaps not the file's length, so bytes cannot be compared.
    private bool IsSupplied(Patch loaded) =>
        Supplied.Patches.Any(patch => patch.Revision == loaded.Revision && patch.Targets.Intersect(loaded.Targets).Any());
}
