using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Each late load, and for how long it stopped the machine with and without staging.</summary>
internal static class LateLoadSection
{
    private const double BarWidth = 420;

    public static Html Render(IReadOnlyList<LateLoadReport> loads) => loads.Count == 0 ? Html.None : $"""
        <section id="late-loads">
        <h2>Late loads <span class="quiet">Times are modelled, not measured.</span></h2>
        {Html.Each(loads, Entry)}</section>
        """;

    private static Html Entry(LateLoadReport load)
    {
        if (load.Patch is null)
        {
            return $"<p>{load.Protocol} loaded nothing, and stopped no processor.</p>\n";
        }

        TimeSpan longest = load.Stopped > load.StoppedWithoutStaging ? load.Stopped : load.StoppedWithoutStaging;
        Html bars = load.StagedPackages.Count == 0
            ? Bar("Stopped, with nothing staged", load.Stopped, longest, "actual")
            : $"""
                {Bar("Stopped, with staging", load.Stopped, longest, "actual")}
                {Bar("Without staging", load.StoppedWithoutStaging, longest, "avoided")}
                """;
        return $"""
            <article class="late-load">
            <div>
            <h3>{load.Protocol} loaded <code>{Hex.Dword(load.Patch.Revision)}</code>
            on {Plural.Of(load.Applied, "processor")}</h3>
            {Html.Each(FactsOf(load, load.Patch), fact => $"<p class='quiet'>{fact}</p>")}
            </div>
            <div class="bars">{bars}</div>
            </article>

            """;
    }

    private static IEnumerable<string> FactsOf(LateLoadReport load, Patch patch)
    {
        yield return $"{ByteSize.Format(patch.Size)} from {patch.Origin}";
        if (load.StagedPackages.Count > 0)
        {
            yield return $"Packages that staged it: {NumberRanges.Format(load.StagedPackages)}";
        }

        if (load.ChangedLeaves.Count > 0)
        {
            var leaves = load.ChangedLeaves.Select(leaf => $"leaf {Hex.Number(leaf.Leaf)} subleaf {leaf.Subleaf}");
            yield return $"CPUID changed in {string.Join(", ", leaves)}";
        }
    }

    private static Html Bar(string label, TimeSpan time, TimeSpan longest, string look) => $"""
        <span class="quiet">{label}</span><b>{Timing.Format(time)}</b>
        <svg viewBox="0 0 {BarWidth} 12" aria-hidden="true">
        <rect class="{look}" width="{(time == longest ? BarWidth : BarWidth * (time / longest))}" height="12" rx="2"/></svg>
        """;
}
