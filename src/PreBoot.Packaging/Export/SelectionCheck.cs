using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>What an export does that whoever asked for it may not have meant.</summary>
internal static class SelectionCheck
{
    /// <summary>Where Intel keeps a patch that must not be loaded late, and how Debian marks one.</summary>
    private const string CaveatsFolder = "intel-ucode-with-caveats", EarlyOnlyEnding = ".initramfs";

    public static IEnumerable<Finding> CheckExclusions(PatchFilter filter, IReadOnlyList<Patch> available)
    {
        if (filter.Excluded.Count == 0)
        {
            yield break;
        }

        foreach (Exclusion idle in filter.Excluded.Where(exclusion => !available.Any(exclusion.Covers)))
        {
            yield return ExportFindings.ExcludesNothing(idle);
        }

        List<string> others =
        [
            .. PatchDiff.OfSlots((filter with { Excluded = [] }).Apply(available), filter.Apply(available)).Changes
                .Where(change => change.Kind is ChangeKind.Downgraded or ChangeKind.Removed)
                .Select(change => change.Target.Signature)
                .Except(filter.Excluded.Select(exclusion => exclusion.Signature))
                .Select(signature => signature.FamilyModelStepping),
        ];
        if (others.Count > 0)
        {
            yield return ExportFindings.ExcludesMore(others);
        }
    }

    public static IEnumerable<Finding> CheckFirmwareFolder(string output, IReadOnlyList<Patch> patches)
    {
        string folder = Path.TrimEndingDirectorySeparator(Path.GetFullPath(output));
        if (FirmwareNames.IsVendorFolder(Path.GetFileName(folder)))
        {
            yield return ExportFindings.NestedVendorFolder(output, folder);
        }

        foreach (Patch patch in patches.Where(IsEarlyOnly))
        {
            yield return ExportFindings.EarlyOnly(patch);
        }
    }

    private static bool IsEarlyOnly(Patch patch) =>
        FirmwareNames.FileOf(patch.Origin.Source).EndsWith(EarlyOnlyEnding)
        || FirmwareNames.FileOf(Path.GetDirectoryName(Path.GetFullPath(patch.Origin.Source)) ?? "") is CaveatsFolder;
}
