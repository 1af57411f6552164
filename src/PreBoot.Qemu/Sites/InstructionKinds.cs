using Iced.Intel;

namespace PreBoot.Qemu;

internal static class InstructionKinds
{
    extension(Instruction instruction)
    {
        public bool IsMsrAccess => instruction.Code is Code.Rdmsr or Code.Wrmsr;

        public bool IsConditionalMove => instruction.Mnemonic is >= Mnemonic.Cmova and <= Mnemonic.Cmovs;

        /// <summary>The constant that it moves into a register of at least 32 bits, or null if it does something else.</summary>
        public uint? MovedConstant =>
            instruction.Code is Code.Mov_r32_imm32 or Code.Mov_r64_imm64 or Code.Mov_rm32_imm32 or Code.Mov_rm64_imm32
            && instruction.Op0Kind == OpKind.Register
                ? (uint)instruction.GetImmediate(1)
                : null;
    }
}
