using System.Numerics;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Testing, scanning and counting bits (SDM volume 1, section 7.3.6).</summary>
internal static class BitInstructions
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Bt, Test(change: null));
        set.Add(Mnemonic.Bts, Test((value, bit) => value | bit));
        set.Add(Mnemonic.Btr, Test((value, bit) => value & ~bit));
        set.Add(Mnemonic.Btc, Test((value, bit) => value ^ bit));
        set.Add(Mnemonic.Bsf, Scan(BitOperations.TrailingZeroCount));
        set.Add(Mnemonic.Bsr, Scan(BitOperations.Log2));
        set.Add(Mnemonic.Tzcnt, CountZeros((value, bits) => Math.Min(BitOperations.TrailingZeroCount(value), bits)));
        set.Add(Mnemonic.Lzcnt, CountZeros((value, bits) => BitOperations.LeadingZeroCount(value) - (64 - bits)));
        set.Add(Mnemonic.Popcnt, (cpu, op) =>
        {
            cpu.Write(op.First, cpu.Flags.Logical(ulong.PopCount(cpu.Read(op.Second)), op.First));
            cpu.Flags.Parity = false;
        });
    }

    private static Operation Test(Func<ulong, ulong, ulong>? change) => (cpu, op) =>
    {
        long offset = cpu.ReadSigned(op.Second);
        ulong bit = 1ul << (int)(offset & (op.First.Bits - 1));

        // An offset in a register reaches any bit of a string in memory, before the operand too.
        long words = op.Second.Register == Register.None ? 0 : offset >> int.Log2(op.First.Bits);
        ulong address = op.First.IsMemory ? cpu.AddressOf(op.First) + (ulong)(words * op.First.Size) : 0;
        ulong value = op.First.IsMemory ? cpu.ReadMemory(address, op.First.Size) : cpu.Read(op.First);
        cpu.Flags.Carry = (value & bit) != 0;
        if (change is null)
        {
            return;
        }

        if (op.First.IsMemory)
        {
            cpu.WriteMemory(address, op.First.Size, change(value, bit));
        }
        else
        {
            cpu.Write(op.First, change(value, bit));
        }
    };

    // With no bit set, processors leave the destination as it was.
    private static Operation Scan(Func<ulong, int> find) => (cpu, op) =>
    {
        ulong value = cpu.Read(op.Second);
        cpu.Flags.Zero = value == 0;
        if (value != 0)
        {
            cpu.Write(op.First, (ulong)find(value));
        }
    };

    private static Operation CountZeros(Func<ulong, int, int> count) => (cpu, op) =>
    {
        ulong value = cpu.Read(op.Second);
        int zeros = count(value, op.First.Bits);
        (cpu.Flags.Carry, cpu.Flags.Zero) = (value == 0, zeros == 0);
        cpu.Write(op.First, (ulong)zeros);
    };
}
