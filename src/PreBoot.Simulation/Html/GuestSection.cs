using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What ran under QEMU, what it loaded and what it said. Its accesses are in the timeline.</summary>
internal static class GuestSection
{
    public static Html Render(GuestReport? guest) => guest is null ? Html.None : $"""
        <section id="guest">
        <h2>Under QEMU <span class="quiet">{guest.Source}</span></h2>
        {Html.Each(guest.Files, file => $"<p><span class='quiet'>{file.Role}</span> <code>{file.Path}</code></p>\n")}
        {Loads(guest.Loads)}
        {Messages(guest.Messages)}
        </section>
        """;

    private static Html Loads(IReadOnlyList<LoadReport> loads) => loads.Count == 0 ? Html.None : $"""
        <div class="table"><table>
        <tr><th>Stage</th><th>Module</th><th>Processors</th><th>Signature</th><th>Revision</th><th>Result</th><th>From</th></tr>
        {Html.Each(loads, Row)}</table></div>
        """;

    private static Html Row(LoadReport load) => $"""
        <tr><td>{load.Stage}</td><td>{load.Module}</td><td>{NumberRanges.Format(load.Processors)}</td>
        <td><code>{load.Signature}</code></td><td><code>{load.Revision}</code></td><td>{load.Result}</td>
        <td class="wraps">{load.Source ?? LoadReport.UnknownSource}</td></tr>

        """;

    private static Html Messages(IReadOnlyList<string> messages) => messages.Count == 0 ? Html.None : $"""
        <h3>The guest said</h3>
        <pre>{Html.Each(messages, message => $"{message}\n")}</pre>
        """;
}
