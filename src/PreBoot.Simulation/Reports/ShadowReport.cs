using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The shadowed region, as it is in the machine's memory.</summary>
/// <param name="Address">Its first byte; 0 if nothing was shadowed.</param>
/// <param name="Size">Its length. For AMD it includes the container around the patches.</param>
/// <param name="Patches">What it holds, in order. A faithful copy of a supplied patch keeps that patch's origin.</param>
/// <param name="FlashPatches">All of the vendor's patches in flash, out of which those were chosen.</param>
public sealed record ShadowReport(ulong Address, int Size, IReadOnlyList<Patch> Patches, IReadOnlyList<Patch> FlashPatches)
{
    internal static ShadowReport None { get; } = new(0, 0, [], []);

    internal static ShadowReport Read(Machine machine, MicrocodePatchHob? hob, IReadOnlyList<Patch> flashPatches)
    {
        if (hob?.Region is not { Size: > 0 } region)
        {
            return None with { FlashPatches = flashPatches };
        }

        // Each original stands for one copy, so that duplicates keep their own origins.
        List<Patch> unmatched = [.. flashPatches], patches = [];
        foreach (Patch copy in region.Parse(machine.Memory.Read(region.Address, region.Size)))
        {
            Patch? original = unmatched.Find(copy.HasSameBytes);
            patches.Add(original is not null && unmatched.Remove(original) ? original : copy);
        }

        return new ShadowReport(region.Address, region.Size, patches, flashPatches);
    }
}
