using Iced.Intel;

namespace PreBoot.X86;

/// <summary>The Boolean operations (SDM volume 1, section 7.3.4).</summary>
internal static class Logic
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.And, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Logical(cpu.Read(op.First) & cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Or, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Logical(cpu.Read(op.First) | cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Xor, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Logical(cpu.Read(op.First) ^ cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Test, (cpu, op) => cpu.Flags.Logical(cpu.Read(op.First) & cpu.Read(op.Second), op.First));
        set.Add(Mnemonic.Not, (cpu, op) => cpu.Write(op.First, ~cpu.Read(op.First)));
    }
}
