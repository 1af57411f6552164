using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

internal enum LoadOutcome
{
    /// <summary>The processor runs the patch's revision or a newer one, and nothing was written.</summary>
    Skipped,
    Applied,
    Failed,
}

/// <summary>The last step of every kernel's loader.</summary>
internal static class PatchLoad
{
    /// <summary>
    /// Loads a patch if a rule wants it over the running revision, and confirms it by reading the revision back.
    /// </summary>
    public static async ValueTask<LoadOutcome> RunAsync(Processor cpu, PlacedPatch placed, Func<Patch, uint, bool> isWanted)
    {
        if (!isWanted(placed.Patch, await cpu.ReadRevisionAsync()))
        {
            return LoadOutcome.Skipped;
        }

        try
        {
            await cpu.LoadPatchAsync(placed.Address);
        }
        catch (GeneralProtectionException)
        {
            return LoadOutcome.Failed;
        }

        return await cpu.ReadRevisionAsync() == placed.Patch.Revision ? LoadOutcome.Applied : LoadOutcome.Failed;
    }
}
