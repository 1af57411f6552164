using System.Numerics;
using System.Runtime.CompilerServices;

namespace PreBoot.X86;

/// <summary>RFLAGS, with the status flags kept apart (SDM volume 1, section 3.4.3).</summary>
internal struct Flags
{
    public bool Carry;
    public bool Zero;
    public bool Sign;
    public bool Overflow;
    public bool Direction;
    public bool Interrupt;

    private const int CarryBit = 0, ParityBit = 2, AdjustBit = 4, ZeroBit = 6, SignBit = 7;
    private const int InterruptBit = 9, DirectionBit = 10, OverflowBit = 11;
    private const uint AlwaysSet = 1 << 1;

    // TF, IOPL, NT, AC and ID, which software can change and nothing here obeys.
    private const uint OtherBits = 0x24_7100;

    // Hardly any code looks at these two, so they are worked out on demand.
    private byte parityOf;
    private byte carriesInto;
    private uint others;

    public bool Parity
    {
        readonly get => BitOperations.PopCount(parityOf) % 2 == 0;
        set => parityOf = (byte)(value ? 0 : 1);
    }

    public bool Adjust
    {
        readonly get => IsSet(carriesInto, AdjustBit);
        set => carriesInto = (byte)Bit(value, AdjustBit);
    }

    public ulong Value
    {
        readonly get =>
            AlwaysSet | others | Bit(Carry, CarryBit) | Bit(Parity, ParityBit) | Bit(Adjust, AdjustBit) | Bit(Zero, ZeroBit)
            | Bit(Sign, SignBit) | Bit(Interrupt, InterruptBit) | Bit(Direction, DirectionBit) | Bit(Overflow, OverflowBit);
        set
        {
            (Carry, Parity, Adjust) = (IsSet(value, CarryBit), IsSet(value, ParityBit), IsSet(value, AdjustBit));
            (Zero, Sign, Overflow) = (IsSet(value, ZeroBit), IsSet(value, SignBit), IsSet(value, OverflowBit));
            (Interrupt, Direction) = (IsSet(value, InterruptBit), IsSet(value, DirectionBit));
            others = (uint)value & OtherBits;
        }
    }

    /// <summary>Sets SF, ZF and PF according to a result, and returns it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Result(ulong result, in Operand size)
    {
        Zero = result == 0;
        Sign = (result & size.SignBit) != 0;
        parityOf = (byte)result;
        return result;
    }

    /// <summary>The same, and clears OF and CF, as the logical instructions do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Logical(ulong result, in Operand size)
    {
        Carry = Overflow = false;
        carriesInto = 0;
        return Result(result, size);
    }

    /// <summary>Adds, and sets all six status flags.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Add(ulong left, ulong right, in Operand size, bool carry = false)
    {
        ulong sum = (left + right + (carry ? 1ul : 0)) & size.Mask;
        Carry = (((left & right) | ((left | right) & ~sum)) & size.SignBit) != 0;
        Overflow = ((left ^ sum) & (right ^ sum) & size.SignBit) != 0;
        carriesInto = (byte)(left ^ right ^ sum);
        return Result(sum, size);
    }

    /// <summary>Subtracts, and sets all six status flags.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Subtract(ulong left, ulong right, in Operand size, bool borrow = false)
    {
        ulong difference = (left - right - (borrow ? 1ul : 0)) & size.Mask;
        Carry = (((~left & right) | ((~left | right) & difference)) & size.SignBit) != 0;
        Overflow = ((left ^ right) & (left ^ difference) & size.SignBit) != 0;
        carriesInto = (byte)(left ^ right ^ difference);
        return Result(difference, size);
    }

    private static uint Bit(bool isSet, int bit) => isSet ? 1u << bit : 0;

    private static bool IsSet(ulong value, int bit) => (value >> bit & 1) != 0;
}
