using CsCheck;
using PreBoot.Hardware;

namespace PreBoot.Simulation.Tests;

public class LanesTests
{
    [Test]
    public void Of_two_stretches_with_the_same_times_the_one_that_ended_later_is_the_outer()
    {
        Assert.That(
            Nest(Stretch("load", 0, 5), Stretch("module", 0, 5)),
            Is.EqualTo(new[] { ("module", 0, 5, 0), ("load", 0, 5, 1) }));
    }

    [Test]
    public void A_wait_ends_where_a_handler_that_outlasts_it_begins()
    {
        Assert.That(
            Nest(Stretch("wait", 1, 10), Stretch("NMI", 5, 15), Stretch("procedure", 0, 20)),
            Is.EqualTo(new[] { ("procedure", 0, 20, 0), ("wait", 1, 5, 1), ("NMI", 5, 15, 1) }));
    }

    [Test]
    public void Any_stretches_come_out_nested_or_apart_and_none_is_lost()
    {
        Gen<TraceEvent> stretch =
            Gen.Select(Gen.Int[0, 12], Gen.Int[0, 8], (start, length) => Stretch("", start, start + length));
        stretch.Array[0, 12].Holds(events =>
        {
            var lane = Nest(events);
            return lane.Select(slice => slice.Start).SequenceEqual(events.Select(each => each.Start.SincePowerOn.Ticks).Order())
                && lane.Index().All(slice =>
                {
                    var open = lane.Take(slice.Index).Where(earlier => earlier.End > slice.Item.Start).ToList();
                    return open.Count == slice.Item.Depth && open.TrueForAll(outer => outer.End >= slice.Item.End);
                });
        });
    }

    private static TraceEvent Stretch(string name, int start, int end) =>
        new(0, TraceKind.Span, name, new VirtualTime(new TimeSpan(start)), new TimeSpan(end - start));

    private static List<(string Name, long Start, long End, int Depth)> Nest(params TraceEvent[] events) =>
        Lanes.Of(events, 1)[0].ConvertAll(slice =>
            (slice.Event.Name, slice.Event.Start.SincePowerOn.Ticks, slice.Event.End.SincePowerOn.Ticks, slice.Depth));
}
