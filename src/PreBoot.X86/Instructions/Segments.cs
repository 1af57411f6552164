using Iced.Intel;

namespace PreBoot.X86;

/// <summary>
/// Segment registers and far transfers, by which a processor changes its mode (SDM volume 3, chapter 3 and section 10.9).
/// Limits and privilege levels are not checked.
/// </summary>
internal static class Segments
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Register.IsSegmentRegister(), (cpu, op) =>
            Load(cpu, op.First.Register, cpu.Read(op.Second)));
        set.Add(Mnemonic.Mov, instruction => instruction.Op1Register.IsSegmentRegister(), (cpu, op) =>
            cpu.Write(op.First, Selector(cpu, op.Second.Register)));
        set.Add(Mnemonic.Push, instruction => instruction.Op0Register.IsSegmentRegister(), (cpu, op) =>
            cpu.Push(Selector(cpu, op.First.Register), op.StackBytes));
        set.Add(Mnemonic.Pop, instruction => instruction.Op0Register.IsSegmentRegister(), (cpu, op) =>
            Load(cpu, op.First.Register, cpu.Pop(op.StackBytes)));

        set.Add(Mnemonic.Lds, LoadPointer(Register.DS));
        set.Add(Mnemonic.Les, LoadPointer(Register.ES));
        set.Add(Mnemonic.Lfs, LoadPointer(Register.FS));
        set.Add(Mnemonic.Lgs, LoadPointer(Register.GS));
        set.Add(Mnemonic.Lss, LoadPointer(Register.SS));

        set.Add(Mnemonic.Jmp, instruction => instruction.IsJmpFar || instruction.IsJmpFarIndirect, (cpu, op) =>
            Jump(cpu, ReadPointer(cpu, op, op.First)));
        set.Add(Mnemonic.Call, instruction => instruction.IsCallFar || instruction.IsCallFarIndirect, Call);
        set.Add(Mnemonic.Retf, Return);
        set.Add(Mnemonic.Iret, ReturnFromInterrupt(2));
        set.Add(Mnemonic.Iretd, ReturnFromInterrupt(4));
        set.Add(Mnemonic.Iretq, ReturnFromInterrupt(8));
    }

    public static ref ushort Selector(CpuState cpu, Register segment) => ref cpu.System.Selectors[segment - Register.ES];

    public static void Load(Core cpu, Register segment, ulong value)
    {
        ushort selector = (ushort)value;
        ulong @base = (ulong)selector << 4;
        if ((cpu.Cr0 & ControlBits.ProtectionEnable) != 0)
        {
            Descriptor descriptor = Describe(cpu, segment, selector);
            SetSizes(cpu, segment, descriptor);
            @base = cpu.Bitness == 64 && segment < Register.FS ? 0 : descriptor.Base;
        }

        Selector(cpu, segment) = selector;
        cpu.Registers[Slot.BaseOf(segment)] = @base;
    }

    private static void SetSizes(Core cpu, Register segment, Descriptor descriptor)
    {
        int size = descriptor.IsBig ? 4 : 2;
        if (segment == Register.SS && cpu.Bitness != 64)
        {
            cpu.System.StackMask = Operand.MaskOf(size);
        }
        else if (segment == Register.CS && descriptor.IsLong && (cpu.Processor.Efer & ControlBits.LongModeActive) != 0)
        {
            (cpu.System.Bitness, cpu.System.StackMask, cpu.Registers[Slot.SsBase]) = (64, ulong.MaxValue, 0);
        }
        else if (segment == Register.CS)
        {
            cpu.System.Bitness = size * 8;
            cpu.System.StackMask &= uint.MaxValue;
        }
    }

    private static Descriptor Describe(Core cpu, Register segment, ushort selector)
    {
        const int TableIndicator = 4, DescriptorSize = 8;
        int offset = selector & ~(DescriptorSize - 1);
        bool isInGdt = (selector & TableIndicator) == 0;
        bool mayBeNull = segment != Register.CS && (segment != Register.SS || cpu.Bitness == 64);
        if (isInGdt && offset == 0 && mayBeNull)
        {
            return default;
        }

        if (isInGdt && offset != 0 && offset + DescriptorSize - 1 <= cpu.Gdtr.Limit)
        {
            var descriptor = new Descriptor(cpu.ReadMemory(cpu.Gdtr.Base + (ulong)offset, DescriptorSize));
            if (descriptor.IsPresentSegment && (segment != Register.CS || descriptor.IsCode))
            {
                return descriptor;
            }
        }

        throw cpu.Raise(
            Trap.GeneralProtection, $"The GDT at 0x{cpu.Gdtr.Base:x} has no segment for {segment} at selector 0x{selector:x}.");
    }

    private static FarPointer ReadPointer(Core cpu, Op op, in Operand operand)
    {
        if (!operand.IsMemory)
        {
            return new FarPointer(operand.Constant, op.Instruction.FarBranchSelector);
        }

        ulong address = cpu.AddressOf(operand);
        int size = operand.Size - sizeof(ushort);
        return new FarPointer(cpu.ReadMemory(address, size), cpu.ReadMemory(address + (ulong)size, sizeof(ushort)));
    }

    private static Operation LoadPointer(Register segment) => (cpu, op) =>
    {
        FarPointer pointer = ReadPointer(cpu, op, op.Second);
        Load(cpu, segment, pointer.Selector);
        cpu.Write(op.First, pointer.Offset);
    };

    private static void Jump(Core cpu, FarPointer target)
    {
        Load(cpu, Register.CS, target.Selector);
        cpu.Rip = target.Offset;
    }

    private static void Call(Core cpu, Op op)
    {
        FarPointer target = ReadPointer(cpu, op, op.First);
        cpu.Push(Selector(cpu, Register.CS), op.StackBytes / 2);
        cpu.Push(cpu.Rip, op.StackBytes / 2);
        Jump(cpu, target);
    }

    private static void Return(Core cpu, Op op)
    {
        int size = (op.StackBytes - (int)op.First.Constant) / 2;
        var target = new FarPointer(cpu.Pop(size), cpu.Pop(size));
        cpu.StackPointer += op.First.Constant;
        Jump(cpu, target);
    }

    private static Operation ReturnFromInterrupt(int size) => (cpu, _) =>
    {
        var target = new FarPointer(cpu.Pop(size), cpu.Pop(size));
        FlagControl.Load(cpu, cpu.Pop(size), size);
        if (cpu.Bitness == 64)
        {
            var stack = new FarPointer(cpu.Pop(size), cpu.Pop(size));
            Load(cpu, Register.SS, stack.Selector);
            cpu.Rsp = stack.Offset;
        }

        Jump(cpu, target);
    };

    private readonly record struct FarPointer(ulong Offset, ulong Selector);

    /// <summary>A segment descriptor (SDM volume 3, figure 3-8).</summary>
    private readonly struct Descriptor(ulong bits)
    {
        public ulong Base => (bits >> 16 & 0xFF_FFFF) | (bits >> 56 << 24);

        public bool IsCode => Has(43);

        public bool IsPresentSegment => Has(44) && Has(47);

        public bool IsLong => Has(53);

        public bool IsBig => Has(54);

        private bool Has(int bit) => (bits >> bit & 1) != 0;
    }
}
