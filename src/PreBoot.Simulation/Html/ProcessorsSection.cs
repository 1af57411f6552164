using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The packages, and a table of the revisions that each group of processors went through.</summary>
internal static class ProcessorsSection
{
    public static Html Render(BootReport report) => $"""
        <section id="processors">
        <h2>Processors <span class="quiet">The BSP is {report.Evidence.Machine.Bsp.Number}, and has a ring around it.</span></h2>
        {new PackageCards(report).Render()}
        <div class="table"><table>
        <tr><th>Outcome<th>Processors<th class="number">Count<th>Signature<th>At reset
        {Html.Each(report.Stages, stage => $"<th>After {stage}")}
        {Html.Each(report.Groups, Row)}</table></div>
        </section>
        """;

    private static Html Row(ProcessorGroup group)
    {
        IReadOnlyList<uint?> revisions = group.Revisions;
        Html Cell(int stage) =>
            revisions[stage] is not { } revision ? $"""<td class="quiet">absent"""
            : revision == (revisions.Take(stage).LastOrDefault() ?? group.RevisionBefore) ? $"""<td class="quiet">same"""
            : (Html)$"<td><code>→ {Hex.Dword(revision)}</code>";

        return $"""
            <tr><td><span class="thread {group.Outcome.Key}"></span> {group.Outcome.Key}<td>{NumberRanges.Format(group.Numbers)}
            <td class="number">{group.Numbers.Count}<td><code>{group.Identity.ToString()}</code>
            {group.Identity.Vendor.NameOf(group.Identity.Signature) ?? ""}
            <td><code>{Hex.Dword(group.RevisionBefore)}</code>{Html.Each(Enumerable.Range(0, revisions.Count), Cell)}

            """;
    }
}
