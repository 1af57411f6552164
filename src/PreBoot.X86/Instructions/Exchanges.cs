using Iced.Intel;

namespace PreBoot.X86;

/// <summary>What locks are made of (SDM volume 1, section 7.3.1.2). No processor runs within another's instruction.</summary>
internal static class Exchanges
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Xchg, (cpu, op) => Exchange(cpu, op, cpu.Read(op.Second), cpu.Read(op.First)));
        set.Add(Mnemonic.Xadd, (cpu, op) =>
        {
            ulong old = cpu.Read(op.First);
            Exchange(cpu, op, cpu.Flags.Add(old, cpu.Read(op.Second), op.First), old);
        });
        set.Add(Mnemonic.Cmpxchg, CompareExchange);
        set.Add([Mnemonic.Cmpxchg8b, Mnemonic.Cmpxchg16b], CompareExchangePair);
    }

    private static void Exchange(Core cpu, Op op, ulong first, ulong second)
    {
        // The address may depend on the second operand; and of two writes to one register, that of the first operand counts.
        if (op.First.IsMemory)
        {
            cpu.Write(op.First, first);
            cpu.Write(op.Second, second);
        }
        else
        {
            cpu.Write(op.Second, second);
            cpu.Write(op.First, first);
        }
    }

    private static void CompareExchange(Core cpu, Op op)
    {
        ulong found = cpu.Read(op.First);
        cpu.Flags.Subtract(cpu.Registers[Slot.Rax] & op.First.Mask, found, op.First);
        if (cpu.Flags.Zero)
        {
            cpu.Write(op.First, cpu.Read(op.Second));
        }
        else
        {
            cpu.Write(Operand.Of(Slot.Rax, op.First.Size), found);
        }
    }

    private static void CompareExchangePair(Core cpu, Op op)
    {
        int half = op.First.Size / 2;
        cpu.RequireAlignment(op.First);
        UInt128 found = cpu.ReadVector(op.First);
        cpu.Flags.Zero = found == Pair(Slot.Rdx, Slot.Rax);
        if (cpu.Flags.Zero)
        {
            cpu.WriteVector(op.First, Pair(Slot.Rcx, Slot.Rbx));
        }
        else
        {
            cpu.Write(Operand.Of(Slot.Rax, half), (ulong)found);
            cpu.Write(Operand.Of(Slot.Rdx, half), (ulong)(found >> (half * 8)));
        }

        UInt128 Pair(int high, int low) =>
            (UInt128)cpu.Read(Operand.Of(high, half)) << (half * 8) | cpu.Read(Operand.Of(low, half));
    }
}
