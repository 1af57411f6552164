using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What the administrator asks the running kernel to load.</summary>
internal sealed record LateRequest(PatchSet Microcode, bool ForceMinimumRevision)
{
    /// <summary>Whether a patch is one of the request's, in the shape that <see cref="Kernel.Note"/> takes.</summary>
    public Func<Patch, Processor, bool> Holds => (patch, _) => Microcode.Patches.Contains(patch);
}

/// <summary>The patch that a kernel has settled on.</summary>
internal sealed record LateChoice(Patch Patch)
{
    /// <summary>The warning to give if it loads.</summary>
    public Finding? Taint { get; init; }

    /// <summary>The kernel's copy, once there is one.</summary>
    public PlacedPatch? Placed { get; init; }
}
