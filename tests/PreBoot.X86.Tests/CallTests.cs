using PreBoot.Hardware;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

public class CallTests
{
    [Test]
    public void Arguments_of_32_bit_code_are_on_the_stack()
    {
        var rig = new Rig(32);
        ulong subtract = rig.Add("Subtract", asm =>
        {
            asm.mov(eax, __[esp + 4]);
            asm.sub(eax, __[esp + 8]);
        });

        Assert.That(Rig.Run(rig.Machine, subtract, 50, 8), Is.EqualTo(42));
    }

    [Test]
    public void Arguments_of_64_bit_code_follow_Microsofts_convention()
    {
        var rig = new Rig(64);
        ulong sum = rig.Add("Sum", asm =>
        {
            asm.lea(rax, __[rsp + 8]);
            asm.and(eax, 15);
            asm.add(rax, rcx);
            asm.add(rax, rdx);
            asm.add(rax, r8);
            asm.add(rax, r9);
            asm.add(rax, __[rsp + 0x28]);
        });

        Assert.That(Rig.Run(rig.Machine, sum, 0x10, 0x200, 0x3000, 0x40000, 0x500000), Is.EqualTo(0x543210));
    }

    [Test]
    public void Services_and_machine_code_nest()
    {
        var rig = new Rig();
        ulong factorial = 0;
        ulong recurse = rig.Interpreter.AddService("Recurse", async call =>
        {
            ulong number = call[0];
            await call.Processor.PauseAsync();
            return number == 1 ? 1 : (await rig.Interpreter.CallAsync(call.Processor, factorial, number - 1)).Value;
        });
        factorial = rig.Add("Factorial", asm =>
        {
            asm.push(__dword_ptr[esp + 4]);
            asm.call(recurse);
            asm.pop(ecx);
            asm.imul(eax, ecx);
        });

        Assert.That(Rig.Run(rig.Machine, factorial, 5), Is.EqualTo(120));
    }

    [Test]
    public void Endless_nesting_is_a_finding()
    {
        var rig = new Rig();
        ulong function = 0;
        ulong again = rig.Interpreter.AddService(
            "Notify", async call => (await rig.Interpreter.CallAsync(call.Processor, function)).Value);
        function = rig.Add("Test", asm => asm.call(again));

        Rig.Run(rig.Machine, function);

        Assert.That(rig.Codes, Is.EqualTo(["PB0628"]));
    }

    [Test]
    public void A_synchronous_call_can_wait_for_other_processors()
    {
        var rig = new Rig(processors: 4);
        ulong count = rig.Add("Count", asm => asm.@lock.inc(__dword_ptr[rig.Data]));
        ulong main = rig.Add("Test", asm =>
        {
            rig.StartAps(asm, count);
            Rig.WaitFor(asm, rig.Data, 3);
            asm.mov(eax, 7);
        });
        uint result = 0;

        rig.Machine.Run(rig.Machine.Bsp, "test", async cpu =>
        {
            result = (uint)rig.Interpreter.Call(cpu, main).Value;
            await cpu.PauseAsync();
        });

        Assert.That((result, rig.Machine.Findings.Count), Is.EqualTo((7, 0)));
    }

    [Test]
    public void The_module_that_reads_an_MSR_is_known_and_its_findings_have_a_place()
    {
        var rig = new Rig();
        ulong reader = rig.Add("Reader", asm =>
        {
            asm.mov(ecx, 0x8B);
            asm.rdmsr();
        });
        var observer = new ModuleObserver(rig.Interpreter);
        rig.Machine.Attach(observer);

        rig.Run(asm => asm.call(reader));

        Assert.That(observer.Module, Is.EqualTo("Reader"));
        Assert.That(rig.Codes, Is.EqualTo(["PB0605"]));
        Assert.That(
            rig.Machine.Findings[0].Cause,
            Does.EndWith("At Reader+0x5 (ReaderMain+0x5), called from Test+0x5 (TestMain+0x5)."));
    }

    [Test]
    public void The_caller_follows_its_stack_to_another_processor([Range(0, 19)] int seed)
    {
        var rig = new Rig(processors: 2, seed: (ulong)seed);
        ulong Exchange(uint mine, uint other) => rig.Add("Exchange", asm =>
        {
            asm.pushad();
            asm.mov(__[mine], esp);
            asm.mov(__dword_ptr[mine + 4], 1);
            Rig.WaitFor(asm, other + 4, 1);
            asm.mov(esp, __[other]);
            asm.mov(__dword_ptr[mine + 8], 1);
            Rig.WaitFor(asm, other + 8, 1);
            asm.popad();
        });
        ulong onBsp = Exchange(rig.Data, rig.Data + 16), onAp = Exchange(rig.Data + 16, rig.Data);
        ulong main = rig.Add("Test", asm =>
        {
            rig.StartAps(asm, onAp);
            asm.mov(eax, 42);
            asm.call(onBsp);
        });
        GuestReturn result = default;

        rig.Machine.Run(rig.Machine.Bsp, "test", async cpu =>
        {
            result = await rig.Interpreter.CallAsync(cpu, main);
            await result.Processor.CpuidAsync(1);
        });

        Assert.That(rig.Machine.Findings, Is.Empty);
        Assert.That(((uint)result.Value, result.Processor.Number), Is.EqualTo((42, 1)));
    }

    [Test]
    public void Registers_follow_a_service_that_moves_its_task()
    {
        var rig = new Rig(processors: 2);
        ulong move = rig.Interpreter.AddService("SwitchBsp", _ =>
        {
            rig.Machine.Scheduler.MoveCurrentTo(rig.Machine.Processors[1]);
            return ValueTask.FromResult(2ul);
        });

        uint? result = rig.Run(asm =>
        {
            asm.mov(esi, 40);
            asm.call(move);
            asm.add(eax, esi);
        });

        Assert.That(result, Is.EqualTo(42));
    }

    private sealed class ModuleObserver(Interpreter interpreter) : MachineObserver
    {
        public string? Module { get; private set; }

        public override void MsrAccessed(Processor cpu, MsrAccess access) => Module = interpreter.ModuleOn(cpu)?.Name;
    }
}
