using PreBoot.Hardware;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>What the recordings of OVMF do not cover, by the PI specification.</summary>
public class MpServicesTests
{
    private static readonly TimeSpan Millisecond = TimeSpan.FromMilliseconds(1);

    [Test]
    public void A_non_blocking_call_returns_at_once_and_keeps_its_APs_busy_until_the_event()
    {
        List<EfiStatus> statuses = [];
        Out<IReadOnlyList<int>> failed = new();

        BootReport report = new Boot("desktop").Start().RunDriver(async dxe =>
        {
            IMpServicesProtocol mp = dxe.MpServices;
            var done = new Signal(dxe.Machine, "done");
            statuses.Add(
                await mp.StartupAllApsAsync(
                    cpu => cpu.DelayAsync(cpu.Number * Millisecond), true, done, 4 * Millisecond, failed));
            statuses.Add(await mp.StartupThisApAsync(cpu => cpu.PauseAsync(), 3));
            statuses.Add(await mp.StartupAllApsAsync(cpu => cpu.PauseAsync()));
            statuses.Add(await mp.SwitchBspAsync(1));
            await dxe.Cpu.WaitAsync(done);
            statuses.Add(await mp.StartupThisApAsync(cpu => cpu.PauseAsync(), 3));
        }).Report();

        Assert.That(
            statuses,
            Is.EqualTo(
                new[] { EfiStatus.Success, EfiStatus.NotReady, EfiStatus.NotReady, EfiStatus.NotReady, EfiStatus.Success }));
        Assert.That(failed.Value, Is.EqualTo(new[] { 3 }), "1 + 2 ms fit the timeout of the whole call, and 3 more do not");
        Assert.That(report.Findings, Is.Empty);
    }

    [Test]
    public void Finished_is_written_only_when_the_AP_returns()
    {
        List<bool> seen = [];

        new Boot("desktop").Start().RunDriver(async dxe =>
        {
            (Signal done, Out<bool> finished) = (new(dxe.Machine, "done"), new());
            await dxe.MpServices.StartupThisApAsync(cpu => cpu.DelayAsync(Millisecond), 1, done, default, finished);
            seen.Add(finished.Value);
            await dxe.Cpu.WaitAsync(done);
            seen.Add(finished.Value);
        });

        Assert.That(seen, Is.EqualTo(new[] { false, true }));
    }

    [Test]
    public void An_AP_that_nobody_waits_for_is_reported()
    {
        BootSession session = new Boot("desktop").Start().RunDriver(async dxe =>
            await dxe.MpServices.StartupThisApAsync(
                cpu => cpu.DelayAsync(Millisecond), 1, new Signal(dxe.Machine, "done"), default, null));

        Assert.That(session.Report().Findings.Codes(), Is.EqualTo("PB0613"));
    }

    [TestCase(1, new[] { 0 })]
    [TestCase(2, new[] { 1, 0 })]
    public void StartupAllCPUs_includes_the_BSP_and_never_interrupts_it(int cores, int[] expected)
    {
        List<int> returned = [];
        EfiStatus? status = null;
        var machine = new MachineSpec("test", Microcode.Vendor.Intel, [new PackageSpec(0x506e3, 0xc2, cores, 1)]);

        new Boot(machine).With(async (_, mp) => status = await mp.StartupAllCpusAsync(
            async cpu =>
            {
                await cpu.DelayAsync(cpu.IsBsp ? 5 * Millisecond : Millisecond / 2);
                returned.Add(cpu.Number);
            },
            Millisecond)).Run();

        Assert.That(status, Is.EqualTo(EfiStatus.Success));
        Assert.That(returned, Is.EqualTo(expected));
    }

    [Test]
    public void A_processor_that_fails_its_self_test_starts_disabled_and_unhealthy()
    {
        ProcessorStatus? status = null;

        BootReport report =
            new Boot("desktop").With(new ProcessorFault(ProcessorFaultKind.FailsSelfTest, 2)).With(async (pei, mp) =>
        {
            await pei.Cpu.PauseAsync();
            status = mp.GetProcessorInfo(2).Value.Status;
        }).Run();

        Assert.That(status, Is.EqualTo(ProcessorStatus.None));
        Assert.That(
            report.Processors.Select(cpu => cpu.Group.Outcome.Key),
            Is.EqualTo(new[] { "updated", "updated", "disabled", "updated" }));
    }
}
