using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

public class DecodingTests
{
    [Test]
    public void Code_that_changes_its_next_instruction_executes_the_change()
    {
        var rig = new Rig();

        uint? result = rig.Run(asm =>
        {
            Label next = asm.CreateLabel();
            asm.call(next);
            asm.Label(ref next);
            asm.pop(ecx);
            asm.mov(__byte_ptr[ecx + 6], 2);
            asm.mov(eax, 1);
        });

        Assert.That(result, Is.EqualTo(2));
    }

    [Test]
    public void Code_that_is_replaced_is_decoded_again([Values(0, 0xFFE)] int offset)
    {
        var rig = new Rig();
        uint function = rig.Data + (uint)offset;
        rig.Machine.Memory.Write(function, [0xB8, 1, 0, 0, 0, 0xC3]); // mov eax, 1; ret
        uint? first = Rig.Run(rig.Machine, function);

        rig.Machine.Memory.Write(function + 2, [2]);
        uint? second = Rig.Run(rig.Machine, function);
        rig.Run(asm => asm.mov(__byte_ptr[function + 3], 3));

        Assert.That((first, second, Rig.Run(rig.Machine, function)), Is.EqualTo((0x1, 0x201, 0x30201)));
    }

    [Test]
    public void Executing_allocates_nothing()
    {
        var rig = new Rig();
        ulong leaf = rig.Add("Leaf", asm => asm.add(__[rig.Data], ecx));
        ulong main = rig.Add("Test", asm =>
        {
            asm.mov(ecx, __[esp + 4]);
            Rig.Loop(asm, again =>
            {
                asm.call(leaf);
                asm.loop(again);
            });
        });
        Rig.Run(rig.Machine, main, 2);

        long before = GC.GetAllocatedBytesForCurrentThread();
        Rig.Run(rig.Machine, main, 100_000);

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(20_000));
    }

    [Test]
    public void A_second_machine_decodes_nothing_again()
    {
        static Op FirstInstruction()
        {
            var rig = new Rig();
            var bsp = (Core)rig.Interpreter.StateOf(rig.Machine.Bsp);
            rig.Allocate(0x77_0000, "a gap, which keeps other tests' code away from this address");
            bsp.Rip = rig.Add("Test", asm => asm.mov(eax, 1));
            return bsp.Next;
        }

        Op first = FirstInstruction();

        Assert.That(FirstInstruction(), Is.SameAs(first));
    }
}
