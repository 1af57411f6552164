using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The table of phases and, if there is a trace, the frame and data that the script draws the lanes from.</summary>
internal static class TimelineSection
{
    public static Html Render(BootReport report)
    {
        TraceRecorder? trace = report.Evidence.Machine.Trace;
        string clock = report.Evidence.Schedule is null ? "Times are real." : "Times are modelled, not measured.";
        Html phases = report.Phases.Count == 0 ? Html.None : $"""
            <div class="table"><table>
            <tr><th>Phase<th class="number">Starts at<th class="number">Takes<th>
            {Html.Each(report.Phases.Index(), each => Row(each.Item, trace is null ? null : $"#phase-{each.Index}"))}
            </table></div>
            """;
        return $"""
            <section id="timeline">
            <h2>Timeline <span class="quiet">{clock}</span></h2>
            {(trace is null ? Html.None : Viewer(report, trace))}
            {phases}
            </section>
            """;
    }

    private static Html Row(Phase phase, string? link) => $"""
        <tr><td>{(link is null ? (Html)$"{phase.Name}" : $"<a href='{link}'>{phase.Name}</a>")}
        <td class="number">{phase.Start.ToString()}
        <td class="number">{(phase.Duration == TimeSpan.Zero ? "" : Timing.Format(phase.Duration))}
        <td class="wraps">{phase.Detail}

        """;

    private static Html Viewer(BootReport report, TraceRecorder trace)
    {
        Html dropped = trace.Dropped == 0 ? Html.None : $"""
            <p class="finding warning">The trace reached its bound, and lacks {Plural.Of(trace.Dropped, "later event")}.</p>
            """;
        return $"""
            {dropped}{Html.Verbatim(MachineFile.ReadResource("timeline.html").ReplaceLineEndings("\n"))}
            <script type="application/json" id="timeline-data">{Html.Verbatim(TimelineData.Serialize(report, trace))}</script>
            """;
    }
}
