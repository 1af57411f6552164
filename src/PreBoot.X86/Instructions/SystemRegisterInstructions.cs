using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Control, debug and descriptor-table registers (SDM volume 3, section 2.8).</summary>
internal static class SystemRegisterInstructions
{
    private const ulong StatusWordBits = 0xF;

    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Mov, instruction => instruction.Op1Register.IsCR(), (cpu, op) =>
            cpu.Write(op.First, cpu.System.Control[op.Second.Register.GetNumber()]));
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Register.IsCR(), (cpu, op) =>
            cpu.System.Control[op.First.Register.GetNumber()] = cpu.Read(op.Second));
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Register == Register.CR0, (cpu, op) =>
            SetCr0(cpu, cpu.Read(op.Second)));
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Register == Register.CR3, (cpu, op) =>
        {
            cpu.Cr3 = cpu.Read(op.Second);
            Paging.Check(cpu);
        });
        set.Add(Mnemonic.Mov, instruction => instruction.Op1Register.IsDR(), (cpu, op) =>
            cpu.Write(op.First, DebugRegister(cpu, op.Second)));
        set.Add(Mnemonic.Mov, instruction => instruction.Op0Register.IsDR(), (cpu, op) =>
            DebugRegister(cpu, op.First) = cpu.Read(op.Second));

        set.Add(Mnemonic.Clts, (cpu, _) => cpu.Cr0 &= ~ControlBits.TaskSwitched);
        set.Add(Mnemonic.Smsw, (cpu, op) => cpu.Write(op.First, cpu.Cr0));

        // LMSW can enter protected mode, but not leave it.
        set.Add(Mnemonic.Lmsw, (cpu, op) =>
            SetCr0(cpu, (cpu.Cr0 & (~StatusWordBits | ControlBits.ProtectionEnable)) | (cpu.Read(op.First) & StatusWordBits)));

        set.Add(Mnemonic.Lgdt, (cpu, op) => cpu.Gdtr = LoadTable(cpu, op));
        set.Add(Mnemonic.Lidt, (cpu, op) => cpu.Idtr = LoadTable(cpu, op));
        set.Add(Mnemonic.Sgdt, (cpu, op) => StoreTable(cpu, op, cpu.Gdtr));
        set.Add(Mnemonic.Sidt, (cpu, op) =>
        {
            StoreTable(cpu, op, cpu.Idtr);
            cpu.IdtStoredAt = cpu.Work;
        });
        set.Add(Mnemonic.Ltr, (cpu, op) => cpu.System.TaskSelector = (ushort)cpu.Read(op.First));
        set.Add(Mnemonic.Str, (cpu, op) => cpu.Write(op.First, cpu.System.TaskSelector));
        set.Add(Mnemonic.Lldt, (cpu, op) => cpu.System.LdtSelector = (ushort)cpu.Read(op.First));
        set.Add(Mnemonic.Sldt, (cpu, op) => cpu.Write(op.First, cpu.System.LdtSelector));

        // Bit 0, for the x87 state, is always set.
        set.Add(Mnemonic.Xgetbv, (cpu, _) => cpu.EdxEax = cpu.System.Xcr0 | 1);
        set.Add(Mnemonic.Xsetbv, (cpu, _) => cpu.System.Xcr0 = cpu.EdxEax);
    }

    // Turning paging on or off is what enters and leaves long mode (SDM volume 3, section 10.8.5).
    private static void SetCr0(Core cpu, ulong value)
    {
        bool pages = (value & ControlBits.Paging) != 0;
        bool isLong = pages && (cpu.Processor.Efer & ControlBits.LongModeEnable) != 0;
        if (pages && (value & ControlBits.ProtectionEnable) == 0)
        {
            throw cpu.Raise(Trap.GeneralProtection, "It set CR0.PG without CR0.PE.");
        }

        if (isLong && (cpu.Cr4 & ControlBits.PhysicalAddressExtension) == 0)
        {
            throw cpu.Raise(Trap.GeneralProtection, "It entered long mode without CR4.PAE.");
        }

        if (!pages && cpu.Bitness == 64)
        {
            throw cpu.Raise(Trap.GeneralProtection, "It cleared CR0.PG in 64-bit code.");
        }

        bool paged = (cpu.Cr0 & ControlBits.Paging) != 0;
        cpu.Cr0 = value | ControlBits.ExtensionType;
        cpu.Processor.Efer = (cpu.Processor.Efer & ~ControlBits.LongModeActive) | (isLong ? ControlBits.LongModeActive : 0);
        if (!paged)
        {
            Paging.Check(cpu);
        }
    }

    // DR4 and DR5 are other names for DR6 and DR7.
    private static ref ulong DebugRegister(Core cpu, in Operand operand)
    {
        int number = operand.Register.GetNumber();
        return ref cpu.System.Debug[number is 4 or 5 ? number + 2 : number];
    }

    private static DescriptorTable LoadTable(Core cpu, Op op)
    {
        ulong address = cpu.AddressOf(op.First);
        ulong @base = cpu.ReadMemory(address + sizeof(ushort), cpu.Bitness == 64 ? 8 : 4);
        bool has24Bits = op.Instruction.Code is Code.Lgdt_m1632_16 or Code.Lidt_m1632_16;
        return new DescriptorTable(has24Bits ? @base & 0xFF_FFFF : @base, (ushort)cpu.ReadMemory(address, sizeof(ushort)));
    }

    private static void StoreTable(Core cpu, Op op, DescriptorTable table)
    {
        ulong address = cpu.AddressOf(op.First);
        cpu.WriteMemory(address, sizeof(ushort), table.Limit);
        cpu.WriteMemory(address + sizeof(ushort), cpu.Bitness == 64 ? 8 : 4, table.Base);
    }
}
