using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Shifts and rotations (SDM volume 1, section 7.3.5). OF is defined only for a count of 1.</summary>
internal static class Shifts
{
    /// <summary>Shifts by a count that is not 0, and sets the flags.</summary>
    private delegate ulong Shift(Core cpu, Op op, ulong value, int count);

    public static void Define(InstructionSet set)
    {
        set.Add([Mnemonic.Shl, Mnemonic.Sal], By((cpu, op, value, count) => Left(cpu, op.First, value, 0, count)));
        set.Add(Mnemonic.Shr, By((cpu, op, value, count) => Right(cpu, op.First, value, 0, count)));
        set.Add(Mnemonic.Shld, By((cpu, op, value, count) => Left(cpu, op.First, value, cpu.Read(op.Second), count)));
        set.Add(Mnemonic.Shrd, By((cpu, op, value, count) => Right(cpu, op.First, value, cpu.Read(op.Second), count)));
        set.Add(Mnemonic.Sar, By(RightArithmetic));
        set.Add(Mnemonic.Rol, By(RotateLeft));
        set.Add(Mnemonic.Ror, By(RotateRight));
        set.Add(Mnemonic.Rcl, By((cpu, op, value, count) => ThroughCarry(cpu, op.First, value, count)));
        set.Add(Mnemonic.Rcr, By((cpu, op, value, count) => ThroughCarry(cpu, op.First, value, -count)));
    }

    // A count of 0 changes no flag, but still clears the upper half of a 64-bit register.
    private static Operation By(Shift shift) => (cpu, op) =>
    {
        ulong value = cpu.Read(op.First);
        int count = (int)cpu.Read(op.Third.Size == 0 ? op.Second : op.Third) & (op.First.Size == 8 ? 63 : 31);
        cpu.Write(op.First, count == 0 ? value : shift(cpu, op, value, count));
    };

    private static ulong Left(Core cpu, in Operand size, ulong value, ulong fill, int count)
    {
        ulong result = (value << count | fill << (64 - size.Bits) >> (64 - count)) & size.Mask;
        cpu.Flags.Carry = (value << (count - 1) & size.SignBit) != 0;
        cpu.Flags.Overflow = ChangesSign(value, result, size);
        return cpu.Flags.Result(result, size);
    }

    private static ulong Right(Core cpu, in Operand size, ulong value, ulong fill, int count)
    {
        ulong result = (value >> count | fill << (64 - count) >> (64 - size.Bits)) & size.Mask;
        cpu.Flags.Carry = (value >> (count - 1) & 1) != 0;
        cpu.Flags.Overflow = ChangesSign(value, result, size);
        return cpu.Flags.Result(result, size);
    }

    private static ulong RightArithmetic(Core cpu, Op op, ulong value, int count)
    {
        long signed = op.First.Signed(value);
        cpu.Flags.Carry = (signed >> (count - 1) & 1) != 0;
        cpu.Flags.Overflow = false;
        return cpu.Flags.Result((ulong)(signed >> count) & op.First.Mask, op.First);
    }

    private static ulong RotateLeft(Core cpu, Op op, ulong value, int count)
    {
        ulong result = (ulong)Rotate(value, count, op.First.Bits);
        cpu.Flags.Carry = (result & 1) != 0;
        cpu.Flags.Overflow = ChangesSign(value, result, op.First);
        return result;
    }

    private static ulong RotateRight(Core cpu, Op op, ulong value, int count)
    {
        ulong result = (ulong)Rotate(value, -count, op.First.Bits);
        cpu.Flags.Carry = (result & op.First.SignBit) != 0;
        cpu.Flags.Overflow = ChangesSign(value, result, op.First);
        return result;
    }

    private static ulong ThroughCarry(Core cpu, in Operand size, ulong value, int countLeft)
    {
        UInt128 carry = UInt128.One << size.Bits;
        UInt128 result = Rotate(cpu.Flags.Carry ? carry | value : value, countLeft, size.Bits + 1);
        cpu.Flags.Carry = result >= carry;
        cpu.Flags.Overflow = ChangesSign(value, (ulong)result, size);
        return (ulong)result;
    }

    private static UInt128 Rotate(UInt128 value, int countLeft, int bits)
    {
        int count = (countLeft % bits + bits) % bits;
        return (value << count | value >> (bits - count)) & ((UInt128.One << bits) - 1);
    }

    private static bool ChangesSign(ulong before, ulong after, in Operand size) => ((before ^ after) & size.SignBit) != 0;
}
