using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>What Intel's SDM, volume 2, leaves undefined or to the processor model, and so cannot be compared.</summary>
internal static class Undefined
{
    private const ulong Carry = 0x1, Parity = 0x4, Adjust = 0x10, Zero = 0x40, Sign = 0x80, Overflow = 0x800;
    private const int MxcsrMaskOffset = 28;

    private static readonly (RflagsBits Name, ulong Bit)[] StatusFlags =
    [
        (RflagsBits.CF, Carry), (RflagsBits.PF, Parity), (RflagsBits.AF, Adjust),
        (RflagsBits.ZF, Zero), (RflagsBits.SF, Sign), (RflagsBits.OF, Overflow),
    ];

    public static bool HasUndefinedResult(Instruction instruction, Snapshot before) =>
        instruction.Code == Code.Bswap_r16
        || (instruction.Mnemonic is Mnemonic.Shld or Mnemonic.Shrd && ShiftCount(instruction, before) > Width(instruction));

    /// <summary>Copies each undefined part of the host's result into ours.</summary>
    public static void Excuse(Trial trial, Snapshot host, Snapshot ours)
    {
        Instruction instruction = trial.Instruction;
        ulong flags = FlagsOf(instruction, trial.Before);
        ours.Rflags = (ours.Rflags & ~flags) | (host.Rflags & flags);
        if (instruction.Mnemonic is Mnemonic.Bsf or Mnemonic.Bsr && (host.Rflags & Zero) != 0)
        {
            ours[instruction.Op0Register] = host[instruction.Op0Register];
        }

        if (instruction.Mnemonic is Mnemonic.Fxsave or Mnemonic.Fxsave64)
        {
            ulong mask = instruction.GetVirtualAddress(0, 0, (register, _, _) => trial.Before.ValueOf(register))
                + MxcsrMaskOffset;
            host.DataAt(mask)[..sizeof(uint)].CopyTo(ours.DataAt(mask));
        }
    }

    // Iced knows the undefined flags, but not the count of a shift by CL.
    private static ulong FlagsOf(Instruction instruction, Snapshot before)
    {
        bool isRotation = instruction.Mnemonic is Mnemonic.Rol or Mnemonic.Ror or Mnemonic.Rcl or Mnemonic.Rcr;
        bool dropsBits = instruction.Mnemonic is Mnemonic.Shl or Mnemonic.Sal or Mnemonic.Shr;
        if (!isRotation && !dropsBits && instruction.Mnemonic is not (Mnemonic.Sar or Mnemonic.Shld or Mnemonic.Shrd))
        {
            return StatusFlags.Where(flag => instruction.RflagsUndefined.HasFlag(flag.Name))
                .Aggregate(0ul, (all, flag) => all | flag.Bit);
        }

        int count = ShiftCount(instruction, before);
        return (count > 1 ? Overflow : 0)
            | (count > 0 && !isRotation ? Adjust : 0)
            | (count >= Width(instruction) && dropsBits ? Carry : 0);
    }

    private static int ShiftCount(Instruction instruction, Snapshot before)
    {
        bool isInCl = instruction.GetOpKind(instruction.OpCount - 1) == OpKind.Register;
        return (int)(isInCl ? before.ValueOf(Register.CL) : instruction.Immediate8) & (Width(instruction) == 64 ? 63 : 31);
    }

    private static int Width(Instruction instruction) =>
        8 * (instruction.Op0Kind == OpKind.Memory ? instruction.MemorySize.GetSize() : instruction.Op0Register.GetSize());
}
