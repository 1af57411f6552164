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

    [Test]
    public void A_counted_loop_of_pauses_takes_a_microsecond_each()
    {
        Machine machine = Machines.Intel();

        bool returned = machine.Run(async cpu =>
        {
            for (int retry = 0; retry < 1000; retry++)
            {
                await cpu.PauseAsync();
            }
        });

        Assert.That((returned, machine.Now.SincePowerOn), Is.EqualTo((true, TimeSpan.FromMilliseconds(1))));
    }

    [Test]
    public void Processors_that_spin_together_share_one_allowance()
    {
        Machine machine = Machines.Intel(cores: 3);
        long polls = 0;

        machine.RunOn(6, async cpu =>
        {
            // The upper bound only ends the test, should each have an allowance of its own.
            while (!cpu.IsBsp && ++polls < 2 * Scheduler.MaxSteps)
            {
                await cpu.CpuidAsync(0);
            }
        });

        Assert.That(machine.Findings.Single().Cause, Does.Contain("Processors 1-5, in test: spins without end."));
    }

    [TestCase(-TimeSpan.TicksPerMillisecond)]
    [TestCase(long.MaxValue)]
    public void An_infinite_timeout_never_comes(long ticks)
    {
        Machine machine = Machines.Intel();
        var signal = new Signal(machine, "the AP");
        bool signalled = false;

        machine.RunOn(2, async cpu =>
        {
            await cpu.DelayAsync(TimeSpan.FromDays(1 + cpu.Number));
            if (cpu.IsBsp)
            {
                signalled = await cpu.WaitAsync(signal, TimeSpan.FromTicks(ticks));
            }

            signal.Set();
        });

        Assert.That(signalled);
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
