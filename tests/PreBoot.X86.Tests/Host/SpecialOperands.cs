using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>Operands that chance would not get right: counts, selectors, flags, and values that must be equal.</summary>
/// <remarks>Far transfers all lead to 64-bit code, because the interpreter has no LDT.</remarks>
internal static class SpecialOperands
{
    private const int MaxRepetitions = 20;
    private const int MaxBitOffset = 1500;

    public static void BeforeAiming(Instruction instruction, Snapshot snapshot, ConstantOffsets constants, Random random)
    {
        if (instruction.IsStringInstruction)
        {
            snapshot[Register.RCX] = (ulong)random.Next(MaxRepetitions);
        }
        else if (HasBitOffset(instruction))
        {
            SetLow(snapshot, instruction.Op1Register, (ulong)random.Next(-MaxBitOffset, MaxBitOffset));
        }
        else if (instruction.Mnemonic == Mnemonic.Enter)
        {
            // The processor probes the far end of the frame. Compilers use no nesting level but 0.
            MemoryMarshal.Write(snapshot.Code[constants.ImmediateOffset..], (ushort)random.Next(200));
            snapshot.Code[constants.ImmediateOffset2] = 0;
        }
        else if (instruction.IsJmpFar || instruction.IsCallFar)
        {
            MemoryMarshal.Write(snapshot.Code[constants.ImmediateOffset2..], Snapshot.Code64);
        }
        else if (instruction.Mnemonic is Mnemonic.Div or Mnemonic.Idiv && random.Next(2) == 0)
        {
            // Otherwise most quotients overflow.
            snapshot[Register.RDX] = random.Next(2) == 0 ? 0 : ulong.MaxValue >> (64 - snapshot.Bitness);
        }
    }

    /// <summary>Returns false if the trial is of no use.</summary>
    public static bool AfterAiming(Instruction instruction, Snapshot snapshot, List<ulong> addresses, Random random)
    {
        Span<byte> memory = addresses.Count > 0 ? snapshot.DataAt(addresses[0]) : default;
        switch (instruction.Mnemonic)
        {
            case Mnemonic.Mov or Mnemonic.Pop when instruction.Op0Register.IsSegmentRegister():
                SetSelector(instruction, snapshot, memory, DataSelector(instruction.Op0Register == Register.SS, random));
                break;
            case Mnemonic.Lds or Mnemonic.Les or Mnemonic.Lfs or Mnemonic.Lgs or Mnemonic.Lss:
                MemoryMarshal.Write(
                    memory[instruction.Op0Register.GetSize()..], DataSelector(instruction.Mnemonic == Mnemonic.Lss, random));
                break;
            case Mnemonic.Popf or Mnemonic.Popfd or Mnemonic.Popfq:
                MemoryMarshal.Write(memory, Flags(random));
                break;
            case Mnemonic.Retf or Mnemonic.Iret or Mnemonic.Iretd or Mnemonic.Iretq:
                WriteFarFrame(instruction, addresses, snapshot, random);
                break;
            case Mnemonic.Cmpxchg8b when random.Next(2) == 0:
                MemoryMarshal.Write(memory, (snapshot[Register.RDX] << 32) | (uint)snapshot[Register.RAX]);
                break;
            case Mnemonic.Cmpxchg16b when random.Next(2) == 0:
                MemoryMarshal.Write(memory, new UInt128(snapshot[Register.RDX], snapshot[Register.RAX]));
                break;
            case Mnemonic.Ldmxcsr:
                // AMD gives bit 17 a meaning.
                MemoryMarshal.Write(memory, random.Next(0x1_4000));
                break;
            case Mnemonic.Fxrstor or Mnemonic.Fxrstor64:
                WriteFxsaveArea(memory, random);
                break;
        }

        if (instruction.IsJmpFarIndirect || instruction.IsCallFarIndirect)
        {
            MemoryMarshal.Write(memory[(instruction.MemorySize.GetSize() - sizeof(ushort))..], Snapshot.Code64);
        }

        if (instruction.IsCallFar || instruction.IsCallFarIndirect
            || (instruction.Mnemonic == Mnemonic.Push && instruction.Op0Register.IsSegmentRegister()))
        {
            // A pushed selector is widened with zeros by some processors, and not at all by others.
            ulong top = snapshot[Register.RSP];
            snapshot.DataAt(top - 16)[..16].Clear();
            return !instruction.IsCallFarIndirect || addresses[0] >= top || addresses[0] + 32 < top;
        }

        return IsWithinLimits(instruction, snapshot);
    }

    private static bool IsWithinLimits(Instruction instruction, Snapshot snapshot)
    {
        if (HasBitOffset(instruction))
        {
            int unused = 64 - (8 * instruction.Op1Register.GetSize());
            return (long)(snapshot[instruction.Op1Register] << unused) >> unused is >= -MaxBitOffset and <= MaxBitOffset;
        }

        return !Undefined.HasUndefinedResult(instruction, snapshot);
    }

    private static bool HasBitOffset(Instruction instruction) => instruction is
    {
        Mnemonic: Mnemonic.Bt or Mnemonic.Btc or Mnemonic.Btr or Mnemonic.Bts, Op0Kind: OpKind.Memory, Op1Kind: OpKind.Register,
    };

    // The last is beyond the end of the GDT.
    private static ushort DataSelector(bool isForStack, Random random) =>
        isForStack ? Snapshot.Data32 : new ushort[] { 0, Snapshot.Data32, Snapshot.Code64, 0x4003 }[random.Next(4)];

    private static ulong Flags(Random random) => ((ulong)random.Next() & TrialGenerator.FreeFlags) | TrialGenerator.FixedFlags;

    private static void SetLow(Snapshot snapshot, Register register, ulong value)
    {
        ulong mask = ulong.MaxValue >> (64 - (8 * register.GetSize()));
        snapshot[register] = (snapshot[register] & ~mask) | (value & mask);
    }

    private static void SetSelector(Instruction instruction, Snapshot snapshot, Span<byte> memory, ushort selector)
    {
        if (memory.IsEmpty)
        {
            snapshot[instruction.Op1Register] = (snapshot[instruction.Op1Register] & ~0xFFFFul) | selector;
        }
        else
        {
            MemoryMarshal.Write(memory, selector);
        }
    }

    // An offset and CS, and for IRET the flags, a stack pointer and SS.
    private static void WriteFarFrame(Instruction instruction, List<ulong> slots, Snapshot snapshot, Random random)
    {
        ulong[] values = [(ulong)random.Next(), Snapshot.Code64, Flags(random), (ulong)random.Next(), Snapshot.Data32];
        int size = (int)(slots[1] - slots[0]);
        for (int index = 0; index < (instruction.Mnemonic == Mnemonic.Retf ? 2 : values.Length); index++)
        {
            MemoryMarshal.Write(snapshot.DataAt(slots[0] + (ulong)(index * size)), values[index]);
        }
    }

    // The x87 stack is empty, as it always is in firmware.
    private static void WriteFxsaveArea(Span<byte> area, Random random)
    {
        var saved = new Snapshot(new byte[Snapshot.Size]);
        saved.FpuControl = (ushort)((random.Next() & 0x0F3F) | 0x40);
        saved.Mxcsr = (uint)random.Next(0x1_4000);
        saved.FxsaveArea[..32].CopyTo(area);
    }
}
