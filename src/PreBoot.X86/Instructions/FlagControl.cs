using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Instructions on RFLAGS (SDM volume 1, section 7.3.13). Firmware runs in ring 0, which may set any flag.</summary>
internal static class FlagControl
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Clc, (cpu, _) => cpu.Flags.Carry = false);
        set.Add(Mnemonic.Stc, (cpu, _) => cpu.Flags.Carry = true);
        set.Add(Mnemonic.Cmc, (cpu, _) => cpu.Flags.Carry = !cpu.Flags.Carry);
        set.Add(Mnemonic.Cld, (cpu, _) => cpu.Flags.Direction = false);
        set.Add(Mnemonic.Std, (cpu, _) => cpu.Flags.Direction = true);
        set.Add(Mnemonic.Cli, (cpu, _) => cpu.Flags.Interrupt = false);
        set.Add(Mnemonic.Sti, (cpu, _) => cpu.Flags.Interrupt = true);
        set.Add(Mnemonic.Lahf, (cpu, _) => cpu[Register.AH] = cpu.Rflags);
        set.Add(Mnemonic.Sahf, (cpu, _) => Load(cpu, cpu[Register.AH], size: 1));
        set.Add([Mnemonic.Pushf, Mnemonic.Pushfd, Mnemonic.Pushfq], (cpu, op) => cpu.Push(cpu.Rflags, op.StackBytes));
        set.Add([Mnemonic.Popf, Mnemonic.Popfd, Mnemonic.Popfq], (cpu, op) => Load(cpu, cpu.Pop(op.StackBytes), op.StackBytes));
    }

    /// <summary>Replaces the low bytes of RFLAGS.</summary>
    public static void Load(Core cpu, ulong value, int size) => cpu.Rflags = (cpu.Rflags & ~Operand.MaskOf(size)) | value;
}
