using Iced.Intel;
using PreBoot.Hardware;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

public class SchedulingTests
{
    [Test]
    public void APs_start_in_real_mode_and_their_halt_leaves_nothing_over([Values(32, 64)] int bitness, [Values] bool pauses)
    {
        var rig = new Rig(bitness, processors: 8);
        ulong count = rig.Add("Count", asm => asm.@lock.inc(__dword_ptr[rig.Data]));

        rig.Run(asm =>
        {
            rig.StartAps(asm, count);
            Rig.WaitFor(asm, rig.Data, 7, pauses);
            rig.StartAps(asm, count);
            Rig.WaitFor(asm, rig.Data, 14, pauses);
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(rig.Read(rig.Data), Is.EqualTo(14));
        Assert.That(rig.Interpreter.StateOf(rig.Machine.Processors[7]).Bitness, Is.EqualTo(bitness));
    }

    [Test]
    public void Equal_seeds_give_equal_orders_and_the_seeds_reach_every_order()
    {
        List<uint> orders = [.. Enumerable.Range(0, 100).Select(OrderOfArrival)];

        Assert.That(Enumerable.Range(0, 100).Select(OrderOfArrival), Is.EqualTo(orders));
        Assert.That(orders.Distinct(), Is.EquivalentTo([0x010203, 0x010302, 0x020103, 0x020301, 0x030102, 0x030201]));
    }

    [Test]
    public void A_delay_takes_few_instructions_and_is_never_short([Values(10, 10_000, 800_000)] int microseconds)
    {
        var rig = new Rig();

        rig.Run(asm => Rig.Delay(asm, microseconds));

        Assert.That(rig.Machine.Now.SincePowerOn.TotalMicroseconds, Is.InRange(microseconds, microseconds * 2.5));
        Assert.That(rig.Interpreter.Instructions, Is.LessThan(200));
    }

    [Test]
    public void A_loop_that_reads_the_clock_as_it_works_through_memory_is_no_wait([Values] bool writes, [Values] bool isOnStack)
    {
        const int Words = 4000;
        var rig = new Rig();

        rig.Run(asm =>
        {
            asm.sub(esp, Words * sizeof(uint));
            asm.lea(esi, isOnStack ? __[esp] : __[rig.Data]);
            asm.mov(ecx, Words);
            Rig.Loop(asm, again =>
            {
                asm.rdtsc();
                AssemblerMemoryOperand word = __[esi + (ecx * 4) - 4];
                (writes ? () => asm.mov(word, eax) : (Action)(() => asm.add(ebx, word)))();
                asm.loop(again);
            });
            asm.add(esp, Words * sizeof(uint));
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(rig.Machine.Now.SincePowerOn.TotalMicroseconds, Is.LessThan(Words * 10));
    }

    [Test]
    public void A_waiting_loop_that_keeps_setting_a_flag_sets_it_again_once_it_is_cleared()
    {
        var rig = new Rig(processors: 2);
        ulong beat = rig.Add("Beat", asm => Rig.Loop(asm, again =>
        {
            asm.mov(__dword_ptr[rig.Data], 1);
            asm.cmp(__dword_ptr[rig.Data + 64], 0);
            asm.je(again);
        }));

        uint? result = rig.Run(asm =>
        {
            rig.StartAps(asm, beat);
            Rig.Delay(asm, 1000);
            asm.@lock.btr(__dword_ptr[rig.Data], 0);
            Rig.Delay(asm, 1000);
            asm.mov(eax, __[rig.Data]);
        });

        Assert.That(result, Is.EqualTo(1));
    }

    [Test]
    public void Spinning_through_a_long_wait_takes_few_instructions([Values] bool pauses)
    {
        var rig = new Rig(processors: 2);
        ulong late = rig.Add("Late", asm =>
        {
            Rig.Delay(asm, 500_000);
            asm.mov(__dword_ptr[rig.Data], 1);
        });

        rig.Run(asm =>
        {
            rig.StartAps(asm, late);
            Rig.WaitFor(asm, rig.Data, 1, pauses);
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(rig.Interpreter.Instructions, Is.LessThan(1000));
    }

    [Test]
    public void So_does_a_wait_that_calls_a_service_in_each_round([Values] bool readsClock)
    {
        var rig = new Rig(processors: 2);
        ulong service = rig.Interpreter.AddService("GetHobList", _ => ValueTask.FromResult(0ul));
        ulong late = rig.Add("Late", asm =>
        {
            Rig.Delay(asm, 500_000);
            asm.mov(__dword_ptr[rig.Data], 1);
        });

        rig.Run(asm =>
        {
            rig.StartAps(asm, late);
            Rig.Loop(asm, again =>
            {
                asm.AddInstruction(Instruction.Create(readsClock ? Code.Rdtsc : Code.Nopd));
                asm.call(service);
                asm.cmp(__dword_ptr[rig.Data], 1);
                asm.jne(again);
            });
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(rig.Interpreter.Instructions, Is.LessThan(3000));
    }

    [TestCase(1000, 1300, 3u)]
    [TestCase(1300, 1000, 0u)]
    public void No_order_changes_whether_a_timeout_strikes(int work, int timeout, uint finished)
    {
        for (ulong seed = 0; seed < 50; seed++)
        {
            var rig = new Rig(processors: 4, seed: seed);
            ulong worker = rig.Add("Worker", asm =>
            {
                Rig.Delay(asm, work);
                asm.@lock.inc(__dword_ptr[rig.Data]);
            });

            uint? result = rig.Run(asm =>
            {
                rig.StartAps(asm, worker);
                Rig.Delay(asm, timeout);
                asm.mov(eax, __[rig.Data]);
            });

            Assert.That(result, Is.EqualTo(finished), $"seed {seed}");
        }
    }

    [Test]
    public void A_loop_that_counts_on_its_stack_is_not_taken_for_a_wait()
    {
        var rig = new Rig();

        uint? result = rig.Run(asm =>
        {
            asm.push(0);
            Rig.Loop(asm, again =>
            {
                asm.inc(__dword_ptr[esp]);
                asm.cmp(__dword_ptr[esp], 100_000);
                asm.jne(again);
            });
            asm.pop(eax);
        });

        Assert.That(result, Is.EqualTo(100_000));
    }

    [Test]
    public void Nor_is_it_wherever_in_it_a_turn_ends()
    {
        for (int lead = 16_300; lead < 16_400; lead++)
        {
            var rig = new Rig();
            uint? result = rig.Run(asm =>
            {
                asm.push(300);
                asm.mov(ecx, lead);
                Rig.Loop(asm, again => asm.loop(again));
                asm.@out(0x80, al);
                Rig.Loop(asm, again =>
                {
                    asm.dec(__dword_ptr[esp]);
                    asm.cmp(__dword_ptr[esp], 0);
                    asm.setne(bl);
                    asm.test(bl, bl);
                    asm.jnz(again);
                });
                asm.pop(eax);
            });

            Assert.That(result, Is.Zero, $"after {lead} instructions");
        }
    }

    [Test]
    public void A_wait_for_a_variable_on_the_own_stack_ends([Range(0, 9)] int seed)
    {
        var rig = new Rig(processors: 2, seed: (ulong)seed);
        ulong report = rig.Add("Report", asm =>
        {
            Rig.Delay(asm, 100);
            asm.mov(eax, __[rig.Data]);
            asm.mov(__dword_ptr[eax], 5);
        });

        uint? result = rig.Run(asm =>
        {
            asm.push(0);
            asm.mov(__[rig.Data], esp);
            rig.StartAps(asm, report);
            Rig.Loop(asm, again =>
            {
                asm.cmp(__dword_ptr[esp], 0);
                asm.je(again);
            });
            asm.pop(eax);
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(result, Is.EqualTo(5));
    }

    [Test]
    public void An_AP_that_is_parked_in_a_loop_serves_later_runs_and_forks()
    {
        var rig = new Rig(processors: 2);
        uint signal = rig.Data, served = rig.Data + 64;
        ulong park = rig.Add("Park", asm => Rig.Loop(asm, again =>
        {
            asm.nop();
            Rig.WaitFor(asm, signal, 1);
            asm.inc(__dword_ptr[served]);
            asm.mov(__dword_ptr[signal], 0);
            asm.jmp(again);
        }));
        ulong ask = rig.Add("Ask", asm =>
        {
            asm.mov(__dword_ptr[signal], 1);
            Rig.WaitFor(asm, signal, 0);
            asm.mov(eax, __[served]);
        });
        rig.Run(asm => rig.StartAps(asm, park));
        Rig.Run(rig.Machine, ask);

        Machine fork = rig.Machine.Fork();
        uint?[] answers = [Rig.Run(fork, ask), Rig.Run(fork, ask), Rig.Run(rig.Machine, ask), Rig.Run(fork, ask)];

        Assert.That(answers, Is.EqualTo([2, 3, 2, 4]));
        Assert.That(rig.Machine.Findings.Concat(fork.Findings), Is.Empty);
    }

    [Test]
    public void An_AP_with_an_injected_fault_does_nothing(
        [Values(ProcessorFaultKind.Hangs, ProcessorFaultKind.NeverWakes)] ProcessorFaultKind fault, [Range(0, 3)] int seed)
    {
        var rig = new Rig(processors: 3, seed: (ulong)seed);
        rig.Machine.Inject(new ProcessorFault(fault, 2));
        ulong count = rig.Add("Count", asm => asm.@lock.inc(__dword_ptr[rig.Data]));

        rig.Run(asm =>
        {
            rig.StartAps(asm, count);
            Rig.Delay(asm, 100);
            Rig.SendInit(asm);
        });

        Assert.That(rig.Read(rig.Data), Is.EqualTo(1));
        Assert.That(rig.Machine.Findings, Is.Empty);
    }

    [Test]
    public void A_wait_that_nobody_ends_is_a_deadlock_with_its_place()
    {
        var rig = new Rig();

        rig.Run(asm => Rig.WaitFor(asm, rig.Data, 1));

        Assert.That(rig.Codes, Is.EqualTo(["PB0607"]));
        Assert.That(rig.Machine.Findings[0].Cause, Does.Contain($"waits for a write to 0x{rig.Data:x} at Test+"));
    }

    // Each of three APs takes a ticket, and writes its APIC id at that place.
    private static uint OrderOfArrival(int seed)
    {
        var rig = new Rig(processors: 4, seed: (ulong)seed);
        ulong arrive = rig.Add("Arrive", asm =>
        {
            asm.mov(eax, 1);
            asm.cpuid();
            asm.shr(ebx, 24);
            asm.mov(eax, 1);
            asm.@lock.xadd(__dword_ptr[rig.Data + 4], eax);
            asm.mov(__[eax + rig.Data], bl);
            asm.@lock.inc(__dword_ptr[rig.Data + 8]);
        });
        rig.Run(asm =>
        {
            rig.StartAps(asm, arrive);
            Rig.WaitFor(asm, rig.Data + 8, 3);
        });
        return rig.Read(rig.Data);
    }
}
