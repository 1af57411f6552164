using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>An event in its processor's lane.</summary>
/// <param name="Event">What happened.</param>
/// <param name="Depth">How many others enclose it.</param>
internal readonly record struct Slice(TraceEvent Event, int Depth);

/// <summary>Sorts a trace into a lane for each processor, with any two slices nested or apart, as viewers demand.</summary>
internal static class Lanes
{
    /// <summary>The lanes by processor number. Each is in order of start, with a slice before those that it encloses.</summary>
    public static List<Slice>[] Of(IReadOnlyList<TraceEvent> events, int processors)
    {
        ILookup<int, TraceEvent> byProcessor = events.ToLookup(each => each.Processor);
        return [.. Enumerable.Range(0, processors).Select(number => Nest(byProcessor[number]))];
    }

    private static List<Slice> Nest(IEnumerable<TraceEvent> inOrderOfEnd)
    {
        // Of two stretches with the same times, the one that ended later is the outer. Instants keep their order.
        IEnumerable<TraceEvent> ordered =
            from entry in inOrderOfEnd.Index()
            let happening = entry.Item
            let rank = happening.IsInstant ? entry.Index : -entry.Index
            orderby happening.Start.SincePowerOn, happening.Duration descending, rank
            select happening;

        List<Slice> lane = [];
        Stack<int> open = [];
        foreach (TraceEvent next in ordered)
        {
            while (open.TryPeek(out int index) && lane[index].Event is var outer && !Encloses(outer, next))
            {
                // A handler can outlast the wait that it interrupts. The processor stopped waiting when the handler began.
                if (outer.End.SincePowerOn > next.Start.SincePowerOn)
                {
                    lane[index] = lane[index] with { Event = outer with { Duration = next.Start - outer.Start } };
                }

                open.Pop();
            }

            lane.Add(new Slice(next, open.Count));
            if (next.Duration > TimeSpan.Zero)
            {
                open.Push(lane.Count - 1);
            }
        }

        return lane;
    }

    private static bool Encloses(TraceEvent outer, TraceEvent inner) =>
        inner.Start.SincePowerOn < outer.End.SincePowerOn && inner.End.SincePowerOn <= outer.End.SincePowerOn;
}
