using System.Text.Json;
using System.Text.Json.Serialization;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What the page's script draws, with times in ticks of 100 ns. Nothing else reads it, so it may change.</summary>
/// <param name="Phases">In order.</param>
/// <param name="Labels">What slices say, each once.</param>
/// <param name="Tracks">Each distinct lane once, as four numbers for each slice: start, duration, depth and label.</param>
/// <param name="Processors">The track of each processor. Thousands that did the same at the same times share one.</param>
/// <param name="PackageStarts">The first processor of each package.</param>
/// <param name="Bsp">The BSP at the end.</param>
internal sealed record TimelineData(
    IEnumerable<TimelinePhase> Phases,
    IEnumerable<TimelineLabel> Labels,
    IEnumerable<long[]> Tracks,
    IEnumerable<int> Processors,
    IEnumerable<int> PackageStarts,
    int Bsp)
{
    private static readonly EqualityComparer<long[]> ByContent = EqualityComparer<long[]>.Create(
        (first, second) => first.SequenceEqual(second), track => track.Aggregate(0, HashCode.Combine));

    /// <summary>The JSON. Its encoder escapes every <c>&lt;</c>, so no name can end the element that holds it.</summary>
    public static string Serialize(BootReport report, TraceRecorder trace)
    {
        Machine machine = report.Evidence.Machine;
        OrderedDictionary<TimelineLabel, int> labels = [];
        OrderedDictionary<long[], int> tracks = new(ByContent);
        long[] Encode(Slice slice) =>
        [
            slice.Event.Start.SincePowerOn.Ticks,
            slice.Event.Duration.Ticks,
            slice.Depth,
            Intern(labels, TimelineLabel.Of(slice.Event)),
        ];

        List<Slice>[] lanes = Lanes.Of(trace.Events, machine.Processors.Count);
        int[] processors = Array.ConvertAll(lanes, lane => Intern(tracks, [.. lane.SelectMany(Encode)]));
        var data = new TimelineData(
            report.Phases.Select(TimelinePhase.Of),
            labels.Keys,
            tracks.Keys,
            processors,
            machine.Packages.Select(package => package.Processors[0].Number),
            machine.Bsp.Number);
        return JsonSerializer.Serialize(data, TimelineJsonContext.Default.TimelineData);
    }

    private static int Intern<T>(OrderedDictionary<T, int> known, T item)
        where T : notnull => known.TryAdd(item, known.Count) ? known.Count - 1 : known[item];
}

internal sealed record TimelinePhase(string Name, string Detail, long Start, long End)
{
    public static TimelinePhase Of(Phase phase) => new(
        PlainText.Escape(phase.Name),
        PlainText.Escape(phase.Detail),
        phase.Start.SincePowerOn.Ticks,
        (phase.Start + phase.Duration).SincePowerOn.Ticks);
}

internal sealed record TimelineLabel(string Kind, string Name, string Detail, bool Failed)
{
    public static TimelineLabel Of(TraceEvent happening) =>
        new(happening.Kind.Key, PlainText.Escape(happening.Name), PlainText.Escape(happening.Detail ?? ""), happening.Failed);
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(TimelineData))]
internal sealed partial class TimelineJsonContext : JsonSerializerContext;
