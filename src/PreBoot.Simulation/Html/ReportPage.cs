using System.Security.Cryptography;
using System.Text;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The page around the sections. All but the timeline's lanes can be read with scripts off.</summary>
internal static class ReportPage
{
    public static string Render(BootReport report, string? replayCommand)
    {
        string style = Assets("page.css", "processors.css", "timeline.css");
        string script = Assets("time-axis.js", "run.js", "painter.js", "timeline.js");
        string sources = $"style-src {HashOf(style)}; script-src {HashOf(script)}; img-src data:; ";
        Html head = $"""
            <link rel="icon" href="data:,">
            <style>{Html.Verbatim(style)}</style>
            """;
        return Html.Page($"{report.Heading}: {report.Spec.Name}", sources, head, $"""
            {Heading(report)}
            <main>
            {FindingsSection.Render(report)}
            {ProcessorsSection.Render(report)}
            {BinariesSection.Render(report.Binaries)}
            {new ShadowSection(report).Render()}
            {GuestSection.Render(report.Evidence.Guest)}
            {LateLoadSection.Render(report.LateLoads)}
            {TimelineSection.Render(report)}
            </main>
            {Footer(replayCommand)}
            <script type="module">{Html.Verbatim(script)}</script>
            """);
    }

    private static Html Heading(BootReport report)
    {
        MachineSpec spec = report.Spec;
        string[] facts =
        [
            report.Evidence.Definition.Description,
            $"{spec.Vendor.DisplayName}, {Plural.Of(spec.Packages.Count, "package")}, "
                + $"{Plural.Of(spec.ProcessorCount, "processor")} at power-on",
            report.Evidence.Schedule is { } schedule ? $"seed {schedule.Seed}" : "under QEMU",
            report.Evidence.Strict ? "warnings fail" : "",
            report.Evidence.UsesSamples ? "synthetic sample patches" : "",
        ];
        return $"""
            <header class="{report.Heading.Replace(' ', '-').ToLowerInvariant()}">
            <p class="badge">{report.Heading}</p>
            <div>
            <h1>{spec.Name}</h1>
            <p class="verdict">{report.Verdict.Split(": ", 2)[1]}</p>
            <p class="quiet">{string.Join(" · ", facts.Where(fact => fact.Length > 0))}</p>
            </div>
            </header>
            """;
    }

    private static Html Footer(string? replayCommand) => $"""
        <footer class="quiet">
        {(replayCommand is null ? Html.None : $"<p>Run it again: <code>{replayCommand}</code></p>")}
        <p>PreBoot {ProductVersion.Text}</p>
        </footer>
        """;

    // Browsers hash the text after they have made its line ends uniform.
    private static string Assets(params string[] names) =>
        $"\n{string.Join('\n', names.Select(MachineFile.ReadResource))}".ReplaceLineEndings("\n");

    private static string HashOf(string code) =>
        $"'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(code)))}'";
}
