using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The page of a run that reached no report. It takes the place of an earlier run's.</summary>
internal static class AbortedPage
{
    public static string Render(string machine, IReadOnlyList<Finding> findings, string command) =>
        Html.Page($"ERROR: {machine}", sources: "", Html.None, $"""
            <h1>ERROR: {machine}</h1>
            {Html.Each(findings, finding => $"<p><b>{finding.Code}</b> {finding.Message}</p>\n")}
            <p>Run it again: <code>{command}</code></p>
            """);
}
