using System.Runtime.CompilerServices;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>A register, an immediate or a place in memory, in a form that takes no decisions to use.</summary>
internal readonly struct Operand
{
    private const int SlotMask = Slot.Count - 1;

    /// <summary>The immediate, or the displacement.</summary>
    public readonly ulong Constant;

    /// <summary>As many one bits as it has bits, up to 64.</summary>
    public readonly ulong Mask;

    private readonly byte slot = Slot.Zero;
    private readonly byte index = Slot.Zero;
    private readonly byte segment = Slot.Zero;

    // 8 for AH, CH, DH and BH. For memory, the scale as a power of two.
    private readonly byte shift;

    // 0 unless it is in memory.
    private readonly byte addressBits;

    // Iced's enumeration takes four bytes, and the smaller an instruction is, the more of them the host's caches hold.
    private readonly byte register;

    private Operand(int size, ulong constant = 0)
    {
        Size = (ushort)size;
        Mask = MaskOf(size);
        Constant = constant & Mask;
    }

    private Operand(Register register)
        : this(register.GetSize())
    {
        (this.register, slot) = ((byte)register, SlotOf(register));
        shift = (byte)(register is >= Register.AH and <= Register.BH ? 8 : 0);
    }

    private Operand(int size, Register segment, Register @base, Register index, int scale, ulong displacement, int addressSize)
        : this(size)
    {
        (slot, this.index, shift) = (SlotOf(@base), SlotOf(index), (byte)int.Log2(scale));
        this.segment = (byte)(segment == Register.None ? Slot.Zero : Slot.BaseOf(segment));
        (Constant, addressBits) = (displacement, (byte)(addressSize * 8));
    }

    /// <summary>In bytes.</summary>
    public ushort Size { get; }

    public bool IsMemory => addressBits != 0;

    /// <summary>None for memory and immediates.</summary>
    public Register Register => (Register)register;

    public ulong SignBit => Mask ^ (Mask >> 1);

    public int Bits => Size * 8;

    /// <summary>For memory, the slot of the base register.</summary>
    public int BaseSlot => slot;

    /// <summary>For memory, as many one bits as an offset has.</summary>
    public ulong AddressMask => ulong.MaxValue >> (64 - addressBits);

    public static ulong MaskOf(int size) => size >= sizeof(ulong) ? ulong.MaxValue : (1ul << (size * 8)) - 1;

    public static Operand Of(Register register) => new(register);

    /// <summary>The low bytes of a general register.</summary>
    public static Operand Of(int slot, int size) => new(size switch
    {
        1 => Register.AL + slot,
        2 => Register.AX + slot,
        4 => Register.EAX + slot,
        _ => Register.RAX + slot,
    });

    public static Operand Of(in Instruction instruction, int number, int bitness)
    {
        if (number >= instruction.OpCount)
        {
            return new Operand(size: 0);
        }

        return instruction.GetOpKind(number) switch
        {
            OpKind.Register => new Operand(instruction.GetOpRegister(number)),
            OpKind.NearBranch16 or OpKind.NearBranch32 or OpKind.NearBranch64 => new Operand(8, instruction.NearBranchTarget),
            OpKind.FarBranch16 => new Operand(2, instruction.FarBranch16),
            OpKind.FarBranch32 => new Operand(4, instruction.FarBranch32),
            OpKind.Immediate8 or OpKind.Immediate8_2nd => new Operand(1, instruction.GetImmediate(number)),
            OpKind.Immediate16 or OpKind.Immediate8to16 => new Operand(2, instruction.GetImmediate(number)),
            OpKind.Immediate32 or OpKind.Immediate8to32 => new Operand(4, instruction.GetImmediate(number)),
            OpKind.Immediate64 or OpKind.Immediate8to64 or OpKind.Immediate32to64 =>
                new Operand(8, instruction.GetImmediate(number)),
            var kind => InMemory(instruction, kind, bitness),
        };
    }

    /// <summary>The value of a general register or an immediate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong ReadFrom(ref RegisterFile registers) => (registers[slot & SlotMask] >> shift & Mask) | Constant;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteTo(ref RegisterFile registers, ulong value)
    {
        ref ulong whole = ref registers[slot & SlotMask];
        whole = Size >= sizeof(uint) ? value & Mask : (whole & ~(Mask << shift)) | (value & Mask) << shift;
    }

    /// <summary>The effective address: base + index × scale + displacement.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong OffsetIn(ref RegisterFile registers) =>
        (registers[slot & SlotMask] + (registers[index & SlotMask] << shift) + Constant) & AddressMask;

    /// <summary>The linear address.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong AddressIn(ref RegisterFile registers) => registers[segment & SlotMask] + OffsetIn(ref registers);

    /// <summary>A value of this size as a signed number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long Signed(ulong value) => (long)((value ^ SignBit) - SignBit);

    private static byte SlotOf(Register register) =>
        (byte)(register.IsGPR() ? register.GetFullRegister().GetNumber() : Slot.Zero);

    private static Operand InMemory(in Instruction instruction, OpKind kind, int bitness)
    {
        (Register segment, Register @base) = kind switch
        {
            OpKind.MemorySegSI => (instruction.MemorySegment, Register.SI),
            OpKind.MemorySegESI => (instruction.MemorySegment, Register.ESI),
            OpKind.MemorySegRSI => (instruction.MemorySegment, Register.RSI),
            OpKind.MemoryESDI => (Register.ES, Register.DI),
            OpKind.MemoryESEDI => (Register.ES, Register.EDI),
            OpKind.MemoryESRDI => (Register.ES, Register.RDI),
            _ => (instruction.MemorySegment, instruction.MemoryBase),
        };

        // In 64-bit mode only FS and GS have a base (SDM volume 3, section 3.4.4).
        segment = bitness == 64 && segment < Register.FS ? Register.None : segment;
        int size = instruction.MemorySize.GetSize();
        if (kind != OpKind.Memory)
        {
            return new Operand(size, segment, @base, Register.None, 1, 0, @base.GetSize());
        }

        // The decoder has already added RIP to the displacement.
        (Register index, int scale) = (instruction.MemoryIndex, instruction.MemoryIndexScale);
        return new Operand(size, segment, @base, index, scale, instruction.MemoryDisplacement64, AddressSize(instruction));
    }

    private static int AddressSize(in Instruction instruction)
    {
        Register register = instruction.MemoryBase != Register.None ? instruction.MemoryBase : instruction.MemoryIndex;
        return register != Register.None ? register.GetSize() : instruction.MemoryDisplSize;
    }
}
