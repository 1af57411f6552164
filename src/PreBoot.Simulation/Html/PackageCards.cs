using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A card for each package, with a tile for each core and a mark for each thread.</summary>
internal sealed class PackageCards(BootReport report)
{
    // Beyond these, threads lose their printed numbers, and neighbouring packages that fared alike share a card.
    private const int MaxNumberedProcessors = 128;
    private const int MaxSeparatePackages = 4;

    private readonly Machine machine = report.Evidence.Machine;
    private readonly Dictionary<int, ProcessorReport> reports = report.Processors.ToDictionary(cpu => cpu.Number);

    private bool IsDense => machine.Processors.Count > MaxNumberedProcessors;

    public Html Render() => $"""
        <div class="packages {(IsDense ? "dense" : "numbered")}">
        {Html.Each(RunsOfAlike(), Card)}</div>
        """;

    private List<List<Package>> RunsOfAlike()
    {
        List<List<Package>> runs = [];
        foreach (Package package in machine.Packages)
        {
            if (machine.Packages.Count > MaxSeparatePackages
                && runs is [.., var run] && LookOf(run[0]).SequenceEqual(LookOf(package)))
            {
                run.Add(package);
            }
            else
            {
                runs.Add([package]);
            }
        }

        return runs;
    }

    private IEnumerable<(int Thread, bool IsBsp, int? FirstOfGroup)> LookOf(Package package) =>
        package.Processors.Select(cpu => (cpu.Location.Thread, cpu.IsBsp, GroupOf(cpu)?.Numbers[0]));

    /// <summary>Null for a processor that was removed.</summary>
    private ProcessorGroup? GroupOf(Processor cpu) => reports.GetValueOrDefault(cpu.Number)?.Group;

    private Html Card(List<Package> alike)
    {
        Package package = alike[0];
        string[] facts =
        [
            $"{package.Spec.Signature}",
            Plural.Of(package.Spec.CoreCount, "core"),
            .. package.Number < report.Spec.Packages.Count ? [] : (string[])["hot-added"],
            .. GroupOf(package.Processors[0]) is not null ? [] : (string[])["removed"],
            .. alike.Count == 1 ? [] : (string[])["each like this one"],
        ];
        return $"""
            <div class="package{(alike.Count > 1 ? " several" : "")}">
            <h3>{(alike.Count == 1 ? $"Package {package.Number}" : $"Packages {package.Number}-{alike[^1].Number}")}</h3>
            <p class="quiet">{string.Join(" · ", facts)}</p>
            <div class="cores">{Html.Each(package.Processors.GroupBy(cpu => cpu.Location.Core), Core)}</div>
            </div>

            """;
    }

    private Html Core(IEnumerable<Processor> threads) => $"""<span class="core">{Html.Each(threads, Thread)}</span>""";

    private Html Thread(Processor cpu)
    {
        ProcessorGroup? group = GroupOf(cpu);
        string outcome = group?.Outcome.Key ?? "removed";
        string title = $"{cpu} (core {cpu.Location.Core}, APIC id {cpu.ApicId}): {outcome}"
            + (group is null ? "" : $", on {Hex.Dword(group.RevisionAfter)}");

        // Out of the tab order, where thousands of them would trap the keyboard.
        return $"""
            <a class="thread {outcome}{(cpu.IsBsp ? " bsp" : "")}" href="#processor-{cpu.Number}" tabindex="-1"
            title="{title}">{(IsDense ? "" : $"{cpu.Number}")}</a>
            """;
    }
}
