using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Where the flash keeps its microcode. Real firmware has this built in; here SEC passes it on.</summary>
/// <param name="ImageRegions">The regions of the flash image. If it has a FIT, that says which patches in them count.</param>
/// <param name="LooseRegion">Patches that were given as files, laid out below the image.</param>
internal sealed record FlashHob(IReadOnlyList<MicrocodeRegion> ImageRegions, MicrocodeRegion LooseRegion) : Hob(Kind)
{
    private static readonly Guid Kind = new("c0a6f1d4-93b7-4e25-8d1c-6f02b5e7a348");

    /// <summary>The patches that a test takes, of those that the FIT lists, or without a FIT of all.</summary>
    public async ValueTask<IReadOnlyList<ShadowedPatch>> SearchListedAsync(Processor cpu, Func<Patch, bool> takes) =>
        await Fit.ReadPatchesAsync(cpu) is { } listed
            ? [.. await LooseRegion.SearchAsync(cpu, takes, isPacked: true), .. listed.Where(entry => takes(entry.Patch))]
            : await SearchAllRegionsAsync(cpu, takes);

    public async ValueTask<IReadOnlyList<ShadowedPatch>> SearchAllRegionsAsync(Processor cpu, Func<Patch, bool> takes)
    {
        List<ShadowedPatch> patches = [.. await LooseRegion.SearchAsync(cpu, takes, isPacked: true)];
        foreach (MicrocodeRegion region in ImageRegions)
        {
            patches.AddRange(await region.SearchAsync(cpu, takes));
        }

        return patches;
    }
}
