using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Addition, subtraction and comparison (SDM volume 1, section 7.3.2).</summary>
internal static class Arithmetic
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Add, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Add(cpu.Read(op.First), cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Adc, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Add(cpu.Read(op.First), cpu.Read(op.Second), op.First, cpu.Flags.Carry)));
        set.Add(Mnemonic.Sub, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Subtract(cpu.Read(op.First), cpu.Read(op.Second), op.First)));
        set.Add(Mnemonic.Sbb, (cpu, op) =>
            cpu.Write(op.First, cpu.Flags.Subtract(cpu.Read(op.First), cpu.Read(op.Second), op.First, cpu.Flags.Carry)));
        set.Add(Mnemonic.Cmp, (cpu, op) => cpu.Flags.Subtract(cpu.Read(op.First), cpu.Read(op.Second), op.First));
        set.Add(Mnemonic.Neg, (cpu, op) => cpu.Write(op.First, cpu.Flags.Subtract(0, cpu.Read(op.First), op.First)));

        // These two leave CF alone.
        set.Add(Mnemonic.Inc, (cpu, op) =>
        {
            bool carry = cpu.Flags.Carry;
            cpu.Write(op.First, cpu.Flags.Add(cpu.Read(op.First), 1, op.First));
            cpu.Flags.Carry = carry;
        });
        set.Add(Mnemonic.Dec, (cpu, op) =>
        {
            bool carry = cpu.Flags.Carry;
            cpu.Write(op.First, cpu.Flags.Subtract(cpu.Read(op.First), 1, op.First));
            cpu.Flags.Carry = carry;
        });
    }
}
