using Iced.Intel;

namespace PreBoot.X86;

/// <summary>What an instruction does.</summary>
internal delegate void Operation(Core cpu, Op op);

/// <summary>An instruction that is ready to execute. It never changes, so all machines and host threads share it.</summary>
internal sealed class Op
{
    public readonly Operation Execute;

    /// <summary>The offset of the instruction after it.</summary>
    public readonly ulong NextIp;

    public readonly Operand First;
    public readonly Operand Second;
    public readonly Operand Third;
    public readonly Instruction Instruction;

    public Op(in Instruction instruction, int bitness, Operation operation)
    {
        (Instruction, Execute, NextIp) = (instruction, operation, instruction.NextIP & Operand.MaskOf(bitness / 8));
        First = Operand.Of(instruction, 0, bitness);
        Second = Operand.Of(instruction, 1, bitness);
        Third = Operand.Of(instruction, 2, bitness);
        StackBytes = Math.Abs(instruction.StackPointerIncrement);
        IsLocked = instruction.HasLockPrefix || instruction.Mnemonic == Mnemonic.Xchg;
        IsUnlockedUpdate = !IsLocked && First.IsMemory && UpdatesFirstOperand(instruction.Mnemonic);
    }

    public ulong Ip => Instruction.IP;

    /// <summary>How far it moves the stack pointer.</summary>
    public int StackBytes { get; }

    /// <summary>Whether it is atomic. XCHG with memory is so without a prefix.</summary>
    public bool IsLocked { get; }

    /// <summary>Whether it reads memory and writes it back in two accesses, between which another processor may come.</summary>
    public bool IsUnlockedUpdate { get; }

    private static bool UpdatesFirstOperand(Mnemonic mnemonic) => mnemonic
        is Mnemonic.Add or Mnemonic.Adc or Mnemonic.Sub or Mnemonic.Sbb or Mnemonic.Inc or Mnemonic.Dec or Mnemonic.Neg
        or Mnemonic.And or Mnemonic.Or or Mnemonic.Xor or Mnemonic.Not or Mnemonic.Bts or Mnemonic.Btr or Mnemonic.Btc
        or Mnemonic.Shl or Mnemonic.Sal or Mnemonic.Shr or Mnemonic.Sar or Mnemonic.Shld or Mnemonic.Shrd
        or Mnemonic.Rol or Mnemonic.Ror or Mnemonic.Rcl or Mnemonic.Rcr
        or Mnemonic.Xadd or Mnemonic.Cmpxchg or Mnemonic.Cmpxchg8b or Mnemonic.Cmpxchg16b;
}
