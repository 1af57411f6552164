using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The PEI binaries, which module loaded each processor, and the debug output.</summary>
internal static class BinariesSection
{
    private const int MaxUnfolded = 40;

    public static Html Render(BinaryReport? binaries) => binaries is null ? Html.None : $"""
        <section id="binaries">
        <h2>Binaries</h2>
        <div class="table"><table>
        <tr><th>Module<th>For<th>File GUID<th>From
        {Html.Each(binaries.Modules, Row)}</table></div>
        {Loaders(binaries)}{Debug(binaries)}
        </section>
        """;

    private static Html Row(BinaryJson module) => $"""
        <tr><td>{module.Name}<td>{module.Architecture}<td><code>{module.Guid.ToString()}</code><td class="wraps">{module.Source}

        """;

    private static Html Loaders(BinaryReport binaries) => !binaries.Loaders.Any() ? Html.None : $"""
        <div class="table"><table>
        <tr><th>Loaded by<th>Processors<th class="number">Count
        {Html.Each(binaries.Loaders, Row)}</table></div>
        """;

    private static Html Row((string Module, IReadOnlyList<int> Processors) loader) => $"""
        <tr><td>{loader.Module}<td class="wraps">{NumberRanges.Format(loader.Processors)}
        <td class="number">{loader.Processors.Count}

        """;

    private static Html Debug(BinaryReport binaries)
    {
        string dropped = binaries.DroppedLines == 0 ? "" : $", after {binaries.DroppedLines} that were not kept";
        return binaries.Debug.Count == 0 ? Html.None : $"""
            <details {(binaries.Debug.Count <= MaxUnfolded ? "open" : "")}>
            <summary>{Plural.Of(binaries.Debug.Count, "line")} of debug output{dropped}</summary>
            <pre>{Html.Each(binaries.Debug, Line)}</pre></details>
            """;
    }

    private static Html Line(DebugLine line)
    {
        string stamp = $"{line.Time,10}  cpu {line.Processor,-4}";
        return $"<span class=\"quiet\">{stamp}</span> {line.Text}\n";
    }
}
