using PreBoot.Microcode;

namespace PreBoot.Compatibility;

internal static class PatchSetChecks
{
    /// <summary>
    /// The patches, if nothing in the input is damaged. Otherwise an older patch could be loaded in place of a newer one.
    /// </summary>
    /// <exception cref="PreBootException">Something is.</exception>
    public static IReadOnlyList<Patch> EnsureIntact(this PatchSet set) =>
        set.Findings.Where(finding => finding.Severity == Severity.Error).ToList() is [_, ..] errors
            ? throw new PreBootException(errors)
            : set.Patches;
}
