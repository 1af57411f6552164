using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Jumps, calls and loops within a segment, and the software interrupts (SDM volume 1, section 7.3.8).</summary>
internal static class ControlTransfer
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Jmp, (cpu, op) => cpu.Rip = cpu.Read(op.First));
        set.Add(Mnemonic.Call, (cpu, op) => cpu.Call(cpu.Read(op.First), op.StackBytes));
        set.Add(Mnemonic.Ret, (cpu, op) => cpu.Return(op.StackBytes - (int)op.First.Constant, op.First.Constant));

        set.Add(Mnemonic.Jcxz, (cpu, op) => JumpIf(cpu, op, cpu[Register.CX] == 0));
        set.Add(Mnemonic.Jecxz, (cpu, op) => JumpIf(cpu, op, cpu[Register.ECX] == 0));
        set.Add(Mnemonic.Jrcxz, (cpu, op) => JumpIf(cpu, op, cpu[Register.RCX] == 0));
        set.Add(Mnemonic.Loop, (cpu, op) => JumpIf(cpu, op, CountDown(cpu, op)));
        set.Add(Mnemonic.Loope, (cpu, op) => JumpIf(cpu, op, CountDown(cpu, op) && cpu.Flags.Zero));
        set.Add(Mnemonic.Loopne, (cpu, op) => JumpIf(cpu, op, CountDown(cpu, op) && !cpu.Flags.Zero));

        set.Add(Mnemonic.Int3, (cpu, _) => throw cpu.Raise(Trap.Breakpoint, "It executed INT3, as CpuBreakpoint does."));
        set.Add([Mnemonic.Ud0, Mnemonic.Ud1, Mnemonic.Ud2], (cpu, _) =>
            throw cpu.Raise(Trap.InvalidOpcode, "It reached a trap that the compiler set for undefined behaviour."));
    }

    private static void JumpIf(Core cpu, Op op, bool condition)
    {
        if (condition)
        {
            cpu.Rip = op.First.Constant;
        }
    }

    /// <summary>Takes one from the counter, whose size is that of an address, and returns whether any is left.</summary>
    private static bool CountDown(Core cpu, Op op)
    {
        Register counter = op.Instruction.Code switch
        {
            Code.Loop_rel8_16_CX or Code.Loop_rel8_32_CX or Code.Loope_rel8_16_CX or Code.Loope_rel8_32_CX
                or Code.Loopne_rel8_16_CX or Code.Loopne_rel8_32_CX => Register.CX,
            Code.Loop_rel8_16_RCX or Code.Loop_rel8_64_RCX or Code.Loope_rel8_16_RCX or Code.Loope_rel8_64_RCX
                or Code.Loopne_rel8_16_RCX or Code.Loopne_rel8_64_RCX => Register.RCX,
            _ => Register.ECX,
        };
        return --cpu[counter] != 0;
    }
}
