using CsCheck;
using PreBoot.Hardware;

namespace PreBoot.Firmware.Tests;

public class MonitorResourceTests
{
    private static readonly MonitorResource End = MonitorResource.End;

    [Test]
    public void Like_ranges_merge_and_masks_are_ORed()
    {
        var monitor = new SmmMonitorService(new FirmwareState());
        RangeResource readable = new(ResourceSpace.Memory, 0x18, 8, ResourceAccess.Read);

        monitor.AddPiResource(
            [Memory(0, 0x10), Memory(0x20, 0x10), readable, new MsrResource(new Msr(0x79), 1, 0), End, Memory(0x90, 1)]);
        monitor.AddPiResource([Memory(0x10, 0x10), new MsrResource(new Msr(0x79), 2, 4), Memory(0x90, 1)], count: 2);

        Assert.That(ListOf(monitor), Is.EqualTo(new[] { Memory(0, 0x30), readable, new MsrResource(new Msr(0x79), 3, 4), End }));
    }

    [Test]
    public void One_invalid_entry_leaves_the_list_as_it_was()
    {
        var monitor = new SmmMonitorService(new FirmwareState());

        EfiStatus[] statuses =
        [
            monitor.AddPiResource([Memory(0, 1), new RangeResource(ResourceSpace.Io, 0xFFFF, 2), End]),
            monitor.AddPiResource([Memory(0, 1), new RangeResource(ResourceSpace.PciConfiguration, 0x1000, 4), End]),
            monitor.AddPiResource([Memory(0, 1)]),
            monitor.AddPiResource([Memory(0, 1), End], count: 2),
            monitor.AddPiResource(null),
        ];

        Assert.That(statuses, Has.All.EqualTo(EfiStatus.InvalidParameter));
        Assert.That(ListOf(monitor), Is.EqualTo(new[] { End }));
    }

    [Test]
    public void A_short_buffer_gets_the_size_and_deleting_null_deletes_all()
    {
        var monitor = new SmmMonitorService(new FirmwareState());
        monitor.AddPiResource([Memory(0, 1), End]);

        Assert.That(
            (monitor.GetPiResource(new MonitorResource[1], out int size), size),
            Is.EqualTo((EfiStatus.BufferTooSmall, 2)));
        Assert.That(monitor.DeletePiResource(null), Is.EqualTo(EfiStatus.Success));
        Assert.That(ListOf(monitor), Is.EqualTo(new[] { End }));
    }

    [Test]
    public void Any_adds_and_deletes_cover_what_a_set_of_addresses_would() =>
        Gen.Select(Gen.Bool, Gen.Int[0, 40], Gen.Int[1, 10]).List[1, 12].Holds(steps =>
        {
            var monitor = new SmmMonitorService(new FirmwareState());
            HashSet<int> covered = [];
            foreach ((bool adds, int start, int length) in steps)
            {
                _ = adds
                    ? monitor.AddPiResource([Memory(start, length), End])
                    : monitor.DeletePiResource([Memory(start, length), End]);
                covered =
                    [.. adds ? covered.Union(Enumerable.Range(start, length)) : covered.Except(Enumerable.Range(start, length))];
            }

            RangeResource[] ranges = [.. ListOf(monitor).OfType<RangeResource>()];
            return covered.SetEquals(ranges.SelectMany(range => Enumerable.Range((int)range.Base, (int)range.Length)))
                && ranges.Length == covered.Count(address => !covered.Contains(address - 1));
        });

    private static RangeResource Memory(int start, int length) => new(ResourceSpace.Memory, (ulong)start, (ulong)length);

    private static MonitorResource[] ListOf(SmmMonitorService monitor)
    {
        monitor.GetPiResource([], out int size);
        var list = new MonitorResource[size];
        monitor.GetPiResource(list, out _);
        return list;
    }
}
