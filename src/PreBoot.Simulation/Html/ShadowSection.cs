using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Which patches went from flash into the shadow, and which stayed behind.</summary>
internal static class ShadowSection
{
    private const int MaxListedInFlash = 1000;

    public static Html Render(BootReport report)
    {
        ShadowReport shadow = report.Shadow;
        if (shadow.Patches.Count == 0 && shadow.FlashPatches.Count == 0)
        {
            return Html.None;
        }

        var map = new ShadowMap(shadow, report.Evidence.Machine.Memory.Flash);
        List<Patch> left = [.. shadow.FlashPatches.Except(shadow.Patches)];
        string summary = $"{shadow.Patches.Count} of {Plural.Of(shadow.FlashPatches.Count, "patch")} copied to memory, "
            + $"{ByteSize.Format(shadow.Size)} of {ByteSize.Format(shadow.FlashPatches.Sum(patch => (long)patch.Size))}.";
        string limit = left.Count > MaxListedInFlash ? $", of which the first {MaxListedInFlash}" : "";
        Html others = left.Count == 0 ? Html.None : $"""
            <details><summary>{Plural.Of(left.Count, "patch")} left in flash{limit}</summary>
            {Table(left.Take(MaxListedInFlash), numbered: false, map, report)}
            </details>
            """;
        return $"""
            <section id="shadow">
            <h2>Flash to shadow <span class="quiet">{summary}</span></h2>
            {map.Render()}
            {(shadow.Patches.Count == 0 ? Html.None : Table(shadow.Patches, numbered: true, map, report))}
            {others}
            </section>
            """;
    }

    private static Html Table(IEnumerable<Patch> patches, bool numbered, ShadowMap map, BootReport report) => $"""
        <div class="table"><table>
        <tr><th><th>Signature<th>Mask<th>Revision<th>Date<th class="number">Size<th>In flash at<th>Ran on<th>From
        {Html.Each(patches.Index(), each => Row(numbered ? $"{each.Index + 1}" : "", each.Item, map, report))}
        </table></div>
        """;

    private static Html Row(string label, Patch patch, ShadowMap map, BootReport report)
    {
        List<ProcessorGroup> fitting = [.. report.Groups.Where(group => patch.Fits(group.Identity))];
        List<int> running =
            [.. fitting.Where(group => group.Revisions.Contains(patch.Revision)).SelectMany(group => group.Numbers).Order()];

        // Of the signatures in an extended table, the one that is in this machine.
        PatchTarget target = patch.Targets.FirstOrDefault(
            candidate => fitting.Exists(group => group.Identity.Signature == candidate.Signature), patch.Targets[0]);
        return $"""
            <tr><td class="patch-number">{label}<td><code>{target.Signature.ToString()}</code>
            <td><code>{(patch.Vendor == Vendor.Intel ? Hex.Mask(target.PlatformMask) : "-")}</code>
            <td><code>{Hex.Dword(patch.Revision)}</code><td>{patch.Date.ToString()}
            <td class="number">{ByteSize.Format(patch.Size)}
            <td><code>{(map.AddressInFlash(patch) is { } address ? Hex.Number(address) : "-")}</code>
            <td>{(running.Count == 0 ? "none" : NumberRanges.Format(running))}<td class="wraps">{patch.Origin.ToString()}

            """;
    }
}
