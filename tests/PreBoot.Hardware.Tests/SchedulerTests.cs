namespace PreBoot.Hardware.Tests;

public class SchedulerTests
{
    [Test]
    public void The_generator_gives_the_published_SplitMix64_sequence()
    {
        var random = new SplitMix(1234567);

        Assert.That(new[] { random.Next(), random.Next() }, Is.EqualTo(new[] { 6457827717110365317ul, 3203168211198807973ul }));
    }

    [Test]
    public void Seeds_reach_every_interleaving_and_each_repeats_its_own()
    {
        string[] orders = [.. Enumerable.Range(0, 200).Select(Interleave)];

        // Two tasks of two steps each interleave in 4!/(2!·2!) ways.
        Assert.That(orders.Distinct().Count(), Is.EqualTo(6));
        Assert.That(Enumerable.Range(0, 200).Select(Interleave), Is.EqualTo(orders));
    }

    [Test]
    public void A_timeout_moves_the_virtual_clock()
    {
        Machine machine = Machines.Intel();
        bool? signalled = null;

        machine.Run(async cpu => signalled = await cpu.WaitAsync(new Signal(machine, "nothing"), TimeSpan.FromDays(1)));

        Assert.That((signalled, machine.Now.SincePowerOn), Is.EqualTo(((bool?)false, TimeSpan.FromDays(1))));
    }

    [Test]
    public void Polling_without_a_pause_starves_nobody([Range(0, 5)] int seed)
    {
        Machine machine = Machines.Intel(seed: (ulong)seed);
        ulong flag = machine.Place(new byte[4]);

        bool returned = machine.RunOn(2, async cpu =>
        {
            await cpu.DelayAsync(TimeSpan.FromMicroseconds(100 * cpu.Number));
            await cpu.CompareExchangeAsync(flag, 0, (uint)cpu.Number);
            while (await cpu.ReadUInt32Async(flag) == 0)
            {
            }
        });

        Assert.That(returned);
    }

    [Test]
    public void An_NMI_stops_the_procedure_and_a_second_waits_for_the_first()
    {
        Machine machine = Machines.Intel();
        List<string> log = [];
        Procedure Logged(string name, int microseconds) => async cpu =>
        {
            log.Add($"{name} in");
            await cpu.DelayAsync(TimeSpan.FromMicroseconds(microseconds));
            log.Add($"{name} out");
        };

        machine.Run(async bsp =>
        {
            machine.Scheduler.Start(machine.Processors[1], "work", Logged("work", 50));
            await bsp.DelayAsync(TimeSpan.FromMicroseconds(20));
            machine.Scheduler.Start(machine.Processors[1], "first", Logged("first", 100), TaskLevel.Nmi);
            machine.Scheduler.Start(machine.Processors[1], "second", Logged("second", 100), TaskLevel.Nmi);
            await bsp.DelayAsync(TimeSpan.FromSeconds(1));
        });

        Assert.That(log, Is.EqualTo(new[] { "work in", "first in", "first out", "second in", "second out", "work out" }));
    }

    private static string Interleave(int seed)
    {
        Machine machine = Machines.Intel(seed: (ulong)seed);
        string order = "";
        machine.RunOn(2, async cpu =>
        {
            for (int step = 0; step < 2; step++)
            {
                await cpu.CpuidAsync(0);
                order += cpu.Number;
            }
        });
        return order;
    }
}
