using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>An instruction, and the state in which it begins.</summary>
internal sealed record Trial(Instruction Instruction, Snapshot Before)
{
    public override string ToString()
    {
        IEnumerable<string> inputs = new InstructionInfoFactory().GetInfo(Instruction).GetUsedRegisters()
            .Select(used => used.Register.GetFullRegister()).Where(register => register.IsGPR()).Distinct()
            .Select(register => $"{register}={Before[register]:x}");
        string bytes = Convert.ToHexString(Before.Code[..Instruction.Length]);
        return $"{Instruction} ({Before.Bitness}-bit, {bytes}) with {string.Join(' ', inputs)} RFLAGS={Before.Rflags:x}";
    }
}
