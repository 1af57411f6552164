using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Each finding with its cause and remedy. Notes, and all after the first few, are folded away.</summary>
internal static class FindingsSection
{
    private const int MaxUnfolded = 8;

    public static Html Render(BootReport report)
    {
        IReadOnlyList<Finding> findings = report.Findings;
        Html Cards(IEnumerable<Finding> some) => Html.Each(some, finding => Card(finding, report));

        int unfolded = findings.Take(MaxUnfolded).Count(finding => finding.Severity != Severity.Note);
        string noun = findings.ElementAtOrDefault(unfolded)?.Severity == Severity.Note ? "note" : "more finding";
        Html rest = findings.Count == unfolded ? Html.None : $"""
            <details><summary>{Plural.Of(findings.Count - unfolded, noun)}</summary>
            {Cards(findings.Skip(unfolded))}</details>
            """;
        return findings.Count == 0 ? Html.None : $"""
            <section id="findings">
            <h2>Findings</h2>
            {Cards(findings.Take(unfolded))}{rest}
            </section>
            """;
    }

    private static Html Card(Finding finding, BootReport report)
    {
        Html link = finding.Processors is [int first, ..] && report.Evidence.Machine.Trace is not null
            ? $""" <a href="#processor-{first}">See processor {first} in the timeline</a>"""
            : Html.None;
        Html lines = finding.LinesToAdd is { } text ? $"<pre>{text}</pre>" : Html.None;
        return $"""
            <article class="finding {finding.Severity.Key}">
            <p class="code">{finding.Severity.Key} {finding.Code}</p>
            <h3>{(finding with { Location = null }).Headline}</h3>
            {(finding.Location is { } place ? $"<code>{place.ToString()}</code>" : Html.None)}
            <p>{finding.Cause}</p>
            <p class="quiet">{finding.Remedy}{link}</p>{lines}
            </article>

            """;
    }
}
