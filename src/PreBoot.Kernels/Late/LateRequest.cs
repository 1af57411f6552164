using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What the administrator asks the running kernel to load.</summary>
/// <param name="Microcode">The patches.</param>
/// <param name="ForceMinimumRevision">Whether Linux refuses an unsafe update.</param>
/// <param name="Source">The files and folders that they are in, if they came from any.</param>
internal sealed record LateRequest(PatchSet Microcode, bool ForceMinimumRevision, LateSource? Source = null);

/// <summary>A request as a kernel meets it.</summary>
/// <param name="Microcode">Every patch that was meant for it, whether or not it opens their file.</param>
/// <param name="Files">The files that it reads as they are.</param>
/// <param name="Loose">Patches that are in no such file, and are taken to be handed over in good order.</param>
/// <param name="ForceMinimumRevision">Whether Linux refuses an unsafe update.</param>
internal sealed record LateOffer(
    PatchSet Microcode, IReadOnlyList<Blob> Files, IReadOnlyList<Patch> Loose, bool ForceMinimumRevision)
{
    /// <summary>The one file that it looked for in a firmware folder; null if there is no such folder.</summary>
    public string? SoughtName { get; init; }

    /// <summary>Whether a patch is one of these, in the shape that a kernel's notes take.</summary>
    public Func<Patch, Processor, bool> Holds => (patch, _) => Microcode.Patches.Contains(patch);

    public bool IsFrom(Patch patch, Blob file) => LateSource.IsFrom(patch, file.Name) && Microcode.Patches.Contains(patch);

    public bool IsUnopened(Patch patch) =>
        Microcode.Patches.Contains(patch) && !Loose.Contains(patch) && !Files.Any(file => IsFrom(patch, file));
}

/// <summary>The patch that a kernel has settled on.</summary>
internal sealed record LateChoice(Patch Patch)
{
    /// <summary>With those for other steppings, where each processor gets its own.</summary>
    public IReadOnlyList<Patch> Patches { get; init; } = [Patch];

    /// <summary>The warning to give if it loads.</summary>
    public Finding? Taint { get; init; }

    /// <summary>The kernel's copies, once there are any.</summary>
    public IReadOnlyList<PlacedPatch> Placed { get; init; } = [];
}
