using Iced.Intel;

namespace PreBoot.X86;

/// <summary>IN and OUT (SDM volume 1, chapter 19). Their string forms are with the <see cref="Strings"/>.</summary>
internal static class InputOutput
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.In, In);
        set.Add(Mnemonic.Out, Out);
    }

    public static void In(Core cpu, Op op) => cpu.Write(op.First, cpu.ReadPort((ushort)cpu.Read(op.Second), op.First.Size));

    public static void Out(Core cpu, Op op) =>
        cpu.WritePort((ushort)cpu.Read(op.First), op.Second.Size, (uint)cpu.Read(op.Second));
}
