using Iced.Intel;

namespace PreBoot.X86;

/// <summary>The MMX and SSE moves that memory libraries and compilers copy with (SDM volume 1, chapters 9 to 11).</summary>
internal static class VectorMoves
{
    public static void Define(InstructionSet set)
    {
        set.Add([Mnemonic.Movdqu, Mnemonic.Movups, Mnemonic.Movupd, Mnemonic.Lddqu, Mnemonic.Movntq], (cpu, op) =>
            cpu.WriteVector(op.First, cpu.ReadVector(op.Second)));
        set.Add(
            [
                Mnemonic.Movdqa, Mnemonic.Movaps, Mnemonic.Movapd,
                Mnemonic.Movntdq, Mnemonic.Movntdqa, Mnemonic.Movntps, Mnemonic.Movntpd,
            ],
            (cpu, op) =>
            {
                cpu.RequireAlignment(op.First);
                cpu.WriteVector(op.First, cpu.ReadAligned(op.Second));
            });

        set.Add(Mnemonic.Movd, (cpu, op) => cpu.WriteVector(op.First, (uint)cpu.ReadVector(op.Second)));
        set.Add([Mnemonic.Movq, Mnemonic.Movq2dq, Mnemonic.Movdq2q], (cpu, op) =>
            cpu.WriteVector(op.First, (ulong)cpu.ReadVector(op.Second)));
        set.Add(Mnemonic.Movss, MoveScalar(uint.MaxValue));
        set.Add(Mnemonic.Movsd, instruction => !instruction.IsStringInstruction, MoveScalar(ulong.MaxValue));

        set.Add([Mnemonic.Movlps, Mnemonic.Movlpd], MoveHalf(fromHigh: false, toHigh: false));
        set.Add([Mnemonic.Movhps, Mnemonic.Movhpd], MoveHalf(fromHigh: true, toHigh: true));
        set.Add(Mnemonic.Movhlps, MoveHalf(fromHigh: true, toHigh: false));
        set.Add(Mnemonic.Movlhps, MoveHalf(fromHigh: false, toHigh: true));
    }

    // From memory, the rest of the register is cleared; from a register, it is kept.
    private static Operation MoveScalar(UInt128 mask) => (cpu, op) =>
    {
        UInt128 rest = op.First.IsMemory || op.Second.IsMemory ? 0 : cpu.ReadVector(op.First) & ~mask;
        cpu.WriteVector(op.First, rest | (cpu.ReadVector(op.Second) & mask));
    };

    // An operand in memory is a quadword, and has no halves.
    private static Operation MoveHalf(bool fromHigh, bool toHigh) => (cpu, op) =>
    {
        ulong half = (ulong)(cpu.ReadVector(op.Second) >> (fromHigh && !op.Second.IsMemory ? 64 : 0));
        if (op.First.IsMemory)
        {
            cpu.Write(op.First, half);
            return;
        }

        UInt128 old = cpu.ReadVector(op.First);
        cpu.WriteVector(op.First, toHigh ? new UInt128(half, (ulong)old) : new UInt128((ulong)(old >> 64), half));
    };
}
