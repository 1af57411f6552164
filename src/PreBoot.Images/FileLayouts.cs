using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Deals patches out to files. A patch goes under every signature that it names, extended ones included, because loaders open
/// only the file named for their processor. Names are made of numbers alone, never of anything that the input calls itself.
/// </summary>
internal static class FileLayouts
{
    /// <summary>As under /lib/firmware.</summary>
    public static IReadOnlyList<NamedFile> ForKernel(IEnumerable<Patch> patches) =>
        Deal(patches, (patch, target) => FirmwareNames.Of(patch.Vendor, target.Signature));

    /// <summary>One file for each signature, platform mask and revision.</summary>
    public static IReadOnlyList<NamedFile> Split(IEnumerable<Patch> patches) => Deal(patches, (patch, target) =>
        patch.Vendor == Vendor.Intel
            ? $"intel_{target.Signature.Value:x8}_{target.PlatformMask:x2}_{patch.Revision:x8}.bin"
            : $"amd_{target.Signature.Value:x8}_{patch.Revision:x8}.bin");

    private static NamedFile[] Deal(IEnumerable<Patch> patches, Func<Patch, PatchTarget, string> nameOf) =>
    [
        .. patches.SelectMany(patch => patch.Targets, (patch, target) => (Name: nameOf(patch, target), Patch: patch))
            .GroupBy(pair => pair.Name, pair => pair.Patch, (name, members) => new NamedFile(name, [.. members.Distinct()]))
            .OrderBy(file => file.Name, StringComparer.Ordinal),
    ];
}
