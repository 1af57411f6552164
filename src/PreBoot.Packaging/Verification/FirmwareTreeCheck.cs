using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>Linux opens one file for a processor, by name. A patch in any other file of the folder never reaches it.</summary>
internal static class FirmwareTreeCheck
{
    /// <param name="patches">All that were read.</param>
    /// <param name="namedFiles">Files that were read alone, so that nothing is known of their neighbours.</param>
    public static IEnumerable<Finding> Run(IReadOnlyList<Patch> patches, IReadOnlyCollection<string> namedFiles) =>
        from patch in patches
        where !namedFiles.Contains(patch.Origin.Source) && FirmwareNames.IsKernelName(FirmwareNames.FileOf(patch.Origin.Source))
        group patch by Path.GetDirectoryName(patch.Origin.Source) into folder
        from finding in Check(folder.Key, [.. folder], patches)
        select finding;

    private static string FileFor(CpuIdentity cpu) => Path.GetFileName(FirmwareNames.Of(cpu.Vendor, cpu.Signature));

    private static IEnumerable<Finding> Check(string folder, IReadOnlyList<Patch> patches, IReadOnlyList<Patch> all)
    {
        // The file for a signature may be in updates or a release folder, and hide its namesake here.
        string root = folder[..(folder.AsSpan().LastIndexOfAny('/', ':') + 1)];
        IEnumerable<Patch> layered = FirmwareNames.IsVendorFolder(folder.AsSpan(root.Length))
            ? all.Where(patch => patch.Origin.Source.StartsWith(root, StringComparison.Ordinal))
            : patches;
        ILookup<string, Patch> byName = layered.ToLookup(patch => FirmwareNames.FileOf(patch.Origin.Source).ToString());
        List<string> lacking =
        [
            .. PatchSlot.Group(patches)
                .Select(slot => (Name: FileFor(slot.Key.Cpu), Rivals: slot))
                .Where(slot => !byName[slot.Name].Any(patch => patch.Fits(slot.Rivals.Key.Cpu)))
                .DistinctBy(slot => slot.Name)
                .Select(slot => $"{slot.Name} (it is in {Path.GetFileName(slot.Rivals.First().Origin.Source)})"),
        ];
        return lacking.Count > 0 ? [SetFindings.NotUnderKernelName(folder, lacking)] : [];
    }
}
