using PreBoot.Microcode;

namespace PreBoot.Hardware.Tests;

public class MonitorTests
{
    private static readonly ReadOnlyMemory<byte> Patch = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes;

    private static IEnumerable<TestCaseData> Mistakes =>
    [
        Mistake("freed memory", "PB0602", async cpu =>
        {
            ulong address = cpu.Machine.Place(Patch);
            cpu.Machine.Memory.Free(address);
            await cpu.LoadPatchAsync(address);
        }),
        Mistake("misaligned patch", "PB0604", cpu => cpu.LoadPatchAsync(cpu.Machine.Place(Patch, offset: 4))),
        Mistake("no CPUID step", "PB0605", async cpu =>
        {
            await cpu.ReadRevisionAsync();
            await cpu.LoadPatchAsync(cpu.Machine.Place(Patch));
            await cpu.ReadMsrAsync(Msr.BiosSignId);
        }),
        Mistake("endless pause", "PB0607", async cpu =>
        {
            while (true)
            {
                await cpu.PauseAsync();
            }
        }),
        Mistake("Task.Delay", "PB0608", async _ => await Task.Delay(60_000)),
        Mistake("Task.Yield", "PB0608", async _ => await Task.Yield()),
        Mistake("missing await", "PB0609", cpu =>
        {
            _ = cpu.CpuidAsync(0).AsTask();
            return ValueTask.CompletedTask;
        }),
        Mistake("undeclared MSR", "PB0611", cpu => cpu.WriteMsrAsync(new Msr(0x774), 1)),
        Mistake("another processor's instruction", "PB0612", cpu => cpu.Machine.Processors[1].PauseAsync()),
    ];

    [TestCaseSource(nameof(Mistakes))]
    public void A_mistake_is_named(Procedure procedure, string code)
    {
        Machine machine = Machines.Intel();

        machine.Run(procedure);

        Assert.That(machine.Codes, Is.EqualTo(new[] { code }));
    }

    [Test]
    public void The_platform_id_MSR_on_AMD_is_named_with_its_processors()
    {
        Machine machine = Machines.Amd(0x0a0011d1);

        machine.RunOn(4, async cpu => await cpu.ReadMsrAsync(cpu.IsBsp ? Msr.BiosSignId : Msr.PlatformId));

        Assert.That(machine.Findings[0].Headline, Is.EqualTo("processors 1-3: #GP on MSR 0x17 (IA32_PLATFORM_ID)"));
    }

    [Test]
    public void Siblings_that_load_together_are_caught_under_some_seed()
    {
        IEnumerable<string> codes = Enumerable.Range(0, 20).SelectMany(seed =>
        {
            Machine machine = Machines.Intel(seed: (ulong)seed);
            ulong address = machine.Place(Patch);
            machine.RunOn(2, cpu => cpu.LoadPatchAsync(address));
            return machine.Codes;
        });

        Assert.That(codes.Distinct(), Is.EqualTo(new[] { "PB0603" }));
    }

    [Test]
    public void A_deadlock_says_who_waits_for_what()
    {
        Machine machine = Machines.Intel();
        var gate = new Signal(machine, "the gate");

        machine.RunOn(4, async cpu => await (cpu.IsBsp ? ValueTask.FromResult(true) : cpu.WaitAsync(gate)));

        Assert.That(
            machine.Findings.Single().Cause,
            Is.EqualTo("Processor 0, in test: waits for the others. Processors 1-3, in test: waits for the gate."));
    }

    private static TestCaseData Mistake(string name, string code, Procedure procedure) =>
        new TestCaseData(procedure, code).SetArgDisplayNames(name);
}
