using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Which patches went from flash into the shadow, and which stayed behind.</summary>
internal sealed class ShadowSection(BootReport report)
{
    private const int MaxListedInFlash = 1000;

    private readonly ShadowMap map = new(report.Shadow, report.Evidence.Machine.Memory.Flash);

    private readonly ILookup<uint, Processor> loadersByRevision = report.Evidence.Machine.Loads
        .Where(load => load.Result == LoadResult.Accepted)
        .ToLookup(load => load.Patch!.Revision, load => report.Evidence.Machine.Processors[load.Processor]);

    public Html Render()
    {
        ShadowReport shadow = report.Shadow;
        if (shadow.Patches.Count == 0 && shadow.FlashPatches.Count == 0)
        {
            return Html.None;
        }

        List<Patch> left = [.. shadow.FlashPatches.Except(shadow.Patches.Select(copy => map.OriginalOf(copy)?.Patch ?? copy))];
        string summary = $"{shadow.Patches.Count} of {Plural.Of(shadow.FlashPatches.Count, "patch")} copied to memory, "
            + $"{ByteSize.Format(shadow.Size)} of {ByteSize.Format(shadow.FlashPatches.Sum(patch => (long)patch.Size))}.";
        string limit = left.Count > MaxListedInFlash ? $", of which the first {MaxListedInFlash}" : "";
        Html others = left.Count == 0 ? Html.None : $"""
            <details><summary>{Plural.Of(left.Count, "patch")} left in flash{limit}</summary>
            {Table(Html.Each(left.Take(MaxListedInFlash), patch => Row("", patch)))}
            </details>
            """;
        Html copies = Html.Each(shadow.Patches.Index(), each => Row($"{each.Index + 1}", each.Item));
        return $"""
            <section id="shadow">
            <h2>Flash to shadow <span class="quiet">{summary}</span></h2>
            {map.Render()}
            {(shadow.Patches.Count == 0 ? Html.None : Table(copies))}
            {others}
            </section>
            """;
    }

    private static Html Table(Html rows) => $"""
        <div class="table"><table>
        <tr><th><th>Signature<th>Mask<th>Revision<th>Date<th class="number">Size<th>In flash at<th>Loaded by<th>From
        {rows}</table></div>
        """;

    private Html Row(string label, Patch patch)
    {
        List<int> loaders =
            [.. loadersByRevision[patch.Revision].Where(cpu => patch.Fits(cpu.Identity))
                .Select(cpu => cpu.Number).Distinct().Order()];
        (ulong Address, Patch Patch)? original = map.OriginalOf(patch);

        // Of the signatures in an extended table, the one that is in this machine.
        PatchTarget target = patch.Targets.FirstOrDefault(
            candidate => report.Groups.Any(group => group.Identity.Signature == candidate.Signature), patch.Targets[0]);
        return $"""
            <tr><td class="patch-number">{label}<td><code>{target.Signature.ToString()}</code>
            {patch.Vendor.NameOf(target.Signature) ?? ""}
            <td><code>{patch.Vendor.DescribeMask(target)}</code>
            <td><code>{Hex.Dword(patch.Revision)}</code>{(map.IsDamaged(patch) ? $" <b class='damaged'>damaged</b>" : Html.None)}
            <td>{patch.Date.ToString()}<td class="number">{ByteSize.Format(patch.Size)}
            <td><code>{(original is { } found ? Hex.Number(found.Address) : "-")}</code>
            <td>{(loaders.Count == 0 ? "none" : NumberRanges.Format(loaders))}
            <td class="wraps">{(original?.Patch ?? patch).Origin.ToString()}

            """;
    }
}
