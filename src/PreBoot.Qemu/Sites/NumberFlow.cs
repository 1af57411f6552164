using System.Buffers.Binary;
using Iced.Intel;

namespace PreBoot.Qemu;

/// <summary>Where an MSR's number enters the code, and how each instruction passes it on.</summary>
/// <param name="followsStack">
/// Whether the stack counts as one more place for it. Every load from the stack is then taken to fetch it, which can only add a
/// needless stop.
/// </param>
internal sealed class NumberFlow(bool followsStack)
{
    private const byte PushByteOpcode = 0x6A;

    private readonly InstructionInfoFactory effects = new();

    public static Holders HoldersAtSource(Instruction source) =>
        source.Op0Kind == OpKind.Register ? default(Holders).With(source.Op0Register) : new(Registers: 0, Stack: true);

    /// <summary>
    /// The instructions that have a number as their operand, found from its bytes and not by decoding the whole guest. Some are
    /// no real instructions. That is harmless, since a breakpoint where no instruction starts is never hit.
    /// </summary>
    public IEnumerable<Instruction> SourcesOf(uint number, RegionDecoder code)
    {
        if (!code.Region.IsExecutable)
        {
            return [];
        }

        byte[] dword = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32LittleEndian(dword, number);

        // As in "mov r8d, n" and "mov dword [esp + 4], n".
        IEnumerable<Instruction> candidates = EndingWith(dword, maxBytesBefore: followsStack ? 4 : 3, code);
        if (followsStack)
        {
            candidates = candidates.Concat(EndingWith([PushByteOpcode, (byte)number], maxBytesBefore: 0, code));
        }

        return candidates.Where(each => each.MovedConstant == number || (followsStack && StackedConstant(each) == number));
    }

    public Holders After(Instruction instruction, Holders before)
    {
        Holders after = before;
        foreach (UsedRegister used in effects.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage).GetUsedRegisters())
        {
            if (used.Access is OpAccess.Write or OpAccess.ReadWrite && !instruction.IsConditionalMove)
            {
                after = after.Without(used.Register);
            }
        }

        if (instruction.Op0Kind == OpKind.Register && Fetches(instruction, before))
        {
            return after.With(instruction.Op0Register);
        }

        return followsStack && Stacks(instruction, before) ? after with { Stack = true } : after;
    }

    private static IEnumerable<Instruction> EndingWith(byte[] pattern, int maxBytesBefore, RegionDecoder code)
    {
        foreach (int offset in code.Region.OffsetsOf(pattern))
        {
            for (int start = Math.Max(0, offset - maxBytesBefore); start <= offset; start++)
            {
                Instruction instruction = code.At(code.Region.Address + (ulong)start);
                if (start + instruction.Length >= offset + pattern.Length)
                {
                    yield return instruction;
                }
            }
        }
    }

    private static uint? StackedConstant(Instruction instruction) => instruction.Code switch
    {
        Code.Pushd_imm8 or Code.Pushd_imm32 or Code.Pushq_imm8 or Code.Pushq_imm32 => (uint)instruction.GetImmediate(0),
        Code.Mov_rm32_imm32 when UsesFrame(instruction) => instruction.Immediate32,
        _ => null,
    };

    private static bool UsesFrame(Instruction instruction) =>
        instruction.MemoryBase is Register.ESP or Register.EBP or Register.RSP or Register.RBP;

    private static bool Fetches(Instruction instruction, Holders holders)
    {
        if (instruction.Mnemonic == Mnemonic.Pop)
        {
            return holders.Stack;
        }

        if (instruction.Mnemonic is not (Mnemonic.Mov or Mnemonic.Movsxd) && !instruction.IsConditionalMove)
        {
            return false;
        }

        return instruction.Op1Kind == OpKind.Register
            ? holders.Has(instruction.Op1Register)
            : holders.Stack && UsesFrame(instruction);
    }

    private static bool Stacks(Instruction instruction, Holders holders) => instruction.Mnemonic switch
    {
        Mnemonic.Push => holders.Has(instruction.Op0Register),
        Mnemonic.Mov => UsesFrame(instruction) && holders.Has(instruction.Op1Register),
        _ => false,
    };
}

/// <summary>What holds a number: general registers, each standing for all its widths, and the stack.</summary>
internal readonly record struct Holders(int Registers, bool Stack)
{
    public bool IsEmpty => this == default;

    public bool Has(Register register) => (Registers & BitOf(register)) != 0;

    public Holders With(Register register) => this with { Registers = Registers | BitOf(register) };

    public Holders Without(Register register) => this with { Registers = Registers & ~BitOf(register) };

    private static int BitOf(Register register) => register.IsGPR() ? 1 << register.GetFullRegister().GetNumber() : 0;
}
