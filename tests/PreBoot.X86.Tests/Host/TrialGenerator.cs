using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>Makes seeded trials of one form of an instruction, in which every memory operand lies in the data page.</summary>
internal sealed class TrialGenerator(OpCodeInfo form, int bitness)
{
    /// <summary>CF, PF, AF, ZF, SF, DF and OF.</summary>
    public const ulong FreeFlags = 0xCD5;

    /// <summary>The reserved bit, TF for the single step, and IF, which user mode cannot clear.</summary>
    public const ulong FixedFlags = 0x302;

    // Operands begin in the second quarter, which leaves room for repetitions and bit offsets on both sides.
    private const ulong FirstOperand = Snapshot.DataAddress + 256;
    private const int OperandRange = 256;
    private const int MaxAttempts = 200;
    private const byte Nop = 0x90;

    private readonly Random random = new(((int)form.Code * 64) + bitness);
    private readonly InstructionInfoFactory factory = new();

    /// <summary>Null for a form that cannot reach the data page, such as one with 16-bit addresses.</summary>
    public Trial? Next()
    {
        Snapshot snapshot = RandomState();
        for (int attempt = 0; attempt < MaxAttempts; attempt++)
        {
            RandomEncoding.Write(form, bitness, random, snapshot.Code);
            if (RandomEncoding.Decode(snapshot) is var (instruction, constants) && instruction.Code == form.Code
                && Arrange(snapshot, instruction, constants) is { } trial)
            {
                return trial;
            }
        }

        return null;
    }

    private Trial? Arrange(Snapshot snapshot, Instruction draft, ConstantOffsets constants)
    {
        snapshot.Code[draft.Length..].Fill(Nop);
        if (constants.HasImmediate)
        {
            BitConverter.GetBytes(Value()).AsSpan(0, constants.ImmediateSize).CopyTo(snapshot.Code[constants.ImmediateOffset..]);
        }

        SpecialOperands.BeforeAiming(draft, snapshot, constants, random);
        foreach (UsedMemory memory in MemoryOf(Decode(snapshot)))
        {
            Aim(snapshot, memory, constants);
        }

        // Some processors refuse to return from the kernel with a stack pointer that is not canonical.
        snapshot[Register.RSP] = (ulong)((long)snapshot[Register.RSP] << 16 >> 16);

        // Two operands may have pulled one register in different directions.
        Instruction instruction = Decode(snapshot);
        List<ulong> addresses = MemoryOf(instruction).ConvertAll(snapshot.AddressOf);
        if (addresses.Exists(address => address - FirstOperand >= OperandRange))
        {
            return null;
        }

        foreach (ulong address in addresses)
        {
            MemoryMarshal.Write(snapshot.DataAt(address), Value(likely: snapshot[Register.RAX]));
        }

        snapshot.Repeats = instruction.IsStringInstruction;
        bool isSound = SpecialOperands.AfterAiming(instruction, snapshot, addresses, random);
        return isSound && MemoryOf(instruction).Select(snapshot.AddressOf).SequenceEqual(addresses)
            ? new Trial(instruction, snapshot)
            : null;
    }

    private static Instruction Decode(Snapshot snapshot) => RandomEncoding.Decode(snapshot)!.Value.Instruction;

    private List<UsedMemory> MemoryOf(Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Clflush or Mnemonic.Clflushopt or Mnemonic.Clwb
            ? [.. factory.GetInfo(instruction with { Code = Code.Fxsave_m512byte }).GetUsedMemory()]
            : [.. factory.GetInfo(instruction).GetUsedMemory()];

    private void Aim(Snapshot snapshot, UsedMemory memory, ConstantOffsets constants)
    {
        if (snapshot.AddressOf(memory) - FirstOperand < OperandRange)
        {
            return;
        }

        // Most are aligned, or the instructions that demand it would do nothing but fault.
        int offset = random.Next(48, OperandRange - 48) & (random.Next(3) == 0 ? ~0 : ~15);
        ulong Distance() => FirstOperand + (ulong)offset - snapshot.AddressOf(memory);
        if (memory.Base != Register.None)
        {
            snapshot[memory.Base] += Distance();
            snapshot[memory.Base] &= bitness == 64 ? ulong.MaxValue : uint.MaxValue;
        }
        else if (constants.DisplacementSize >= sizeof(uint))
        {
            if (memory.Index != Register.None)
            {
                snapshot[memory.Index] &= 0xFFFF;
            }

            Span<byte> field = snapshot.Code.Slice(constants.DisplacementOffset, constants.DisplacementSize);
            byte[] displacement = new byte[sizeof(ulong)];
            field.CopyTo(displacement);
            BitConverter.GetBytes(BitConverter.ToUInt64(displacement) + Distance()).AsSpan(0, field.Length).CopyTo(field);
        }
    }

    private Snapshot RandomState()
    {
        var snapshot = new Snapshot(new byte[Snapshot.Size]);
        ushort code = bitness == 64 ? Snapshot.Code64 : Snapshot.Code32;
        new ushort[] { Snapshot.Data32, code, Snapshot.Data32, Snapshot.Data32, 0, Snapshot.Code64 }.CopyTo(snapshot.Selectors);
        snapshot.Rip = Snapshot.CodeAddress;
        snapshot.Rflags = ((ulong)random.Next() & FreeFlags) | FixedFlags;
        snapshot.FpuControl = (ushort)((random.Next() & 0x0F3F) | 0x40);
        snapshot.Mxcsr = (uint)random.Next(0x1_0000);
        random.NextBytes(snapshot.Data);

        ulong common = Value();
        foreach (ref ulong register in snapshot.Registers)
        {
            register = Value(common) & (bitness == 64 ? ulong.MaxValue : uint.MaxValue);
        }

        foreach (ref UInt128 register in snapshot.Xmm)
        {
            register = new UInt128(Value(common), Value(common));
        }

        for (int number = 0; number < 8; number++)
        {
            snapshot.Mmx(number) = Value(common);
        }

        return snapshot;
    }

    // Equal operands are an edge of their own.
    private ulong Value(ulong likely) => random.Next(4) == 0 ? likely : Value();

    /// <summary>Any value, a small one, or one whose low 1, 2, 4 or 8 bytes are next to 0 or to the sign bit.</summary>
    private ulong Value()
    {
        ulong any = (ulong)random.NextInt64(long.MinValue, long.MaxValue);
        int bits = 8 << random.Next(4);
        ulong mask = ulong.MaxValue >> (64 - bits);
        ulong edge = ((random.Next(2) == 0 ? 0 : 1ul << (bits - 1)) + (ulong)random.Next(-1, 2)) & mask;
        return random.Next(7) switch
        {
            0 => (ulong)random.Next(70),
            1 => any >> random.Next(64),
            2 => edge,
            3 => edge | (any & ~mask),
            4 => edge * (ulong.MaxValue / mask),
            _ => any,
        };
    }
}
