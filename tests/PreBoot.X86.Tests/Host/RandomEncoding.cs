using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>Makes the bytes of a form of an instruction, with random prefixes, registers, addressing and constants.</summary>
internal static class RandomEncoding
{
    private const byte OperandSize = 0x66, AddressSize = 0x67, Lock = 0xF0, RepeatNotEqual = 0xF2, Repeat = 0xF3;
    private const byte Rex = 0x40, RexW = 8, Escape = 0x0F;

    /// <summary>Whether a form is valid in a mode, and means the same to Intel and AMD.</summary>
    public static bool IsPortable(OpCodeInfo form, int bitness) =>
        form is { Encoding: EncodingKind.Legacy, DecoderOption: DecoderOptions.None, Fwait: false }
        && form.Code is not (Code.Reservednop_rm16_r16_0F0D or Code.Reservednop_rm32_r32_0F0D or Code.Reservednop_rm64_r64_0F0D)
        && (bitness == 64 ? form.IntelDecoder64 && form.AmdDecoder64 : form.IntelDecoder32 && form.AmdDecoder32);

    /// <summary>Writes a try at the form. The caller decodes it to see whether it came out as wanted.</summary>
    public static void Write(OpCodeInfo form, int bitness, Random random, Span<byte> code)
    {
        List<byte> bytes = [.. Prefixes(form, bitness, random)];
        bytes.AddRange(form.Table switch
        {
            OpCodeTableKind.T0F => [Escape],
            OpCodeTableKind.T0F38 => [Escape, 0x38],
            OpCodeTableKind.T0F3A => [Escape, 0x3A],
            _ => (byte[])[],
        });
        if (form.OpCodeLength == 2)
        {
            bytes.Add((byte)(form.OpCode >> 8));
        }

        bool hasRegisterInOpcode = Enumerable.Range(0, form.OpCount).Select(form.GetOpKind).Any(kind => kind
            is OpCodeOperandKind.r8_opcode or OpCodeOperandKind.r16_opcode or OpCodeOperandKind.r32_opcode
            or OpCodeOperandKind.r64_opcode);
        bytes.Add((byte)(form.OpCode + (hasRegisterInOpcode ? random.Next(8) : 0)));

        // Half of the ModR/M bytes name a register, where chance alone would give a quarter.
        int modRm = random.Next(256) | (random.Next(3) == 0 ? 0xC0 : 0);
        bytes.Add((byte)(form.IsGroup ? (modRm & 0xC7) | (form.GroupIndex << 3) : modRm));
        random.NextBytes(code);
        bytes.CopyTo(code);
    }

    /// <summary>Null unless Intel and AMD read the bytes alike.</summary>
    public static (Instruction Instruction, ConstantOffsets Constants)? Decode(Snapshot snapshot)
    {
        byte[] code = snapshot.Code.ToArray();
        var intel = Decoder.Create(snapshot.Bitness, code, Snapshot.CodeAddress);
        Instruction instruction = intel.Decode();
        Instruction onAmd = Decoder.Create(snapshot.Bitness, code, Snapshot.CodeAddress, DecoderOptions.AMD).Decode();
        return onAmd.Code == instruction.Code ? (instruction, intel.GetConstantOffsets(instruction)) : null;
    }

    private static IEnumerable<byte> Prefixes(OpCodeInfo form, int bitness, Random random)
    {
        if (form.CanUseLockPrefix && random.Next(4) == 0)
        {
            yield return Lock;
        }

        if (form.CanUseRepPrefix && random.Next(3) != 0)
        {
            yield return form.CanUseRepnePrefix && random.Next(2) == 0 ? RepeatNotEqual : Repeat;
        }

        if (form.AddressSize == 0 ? random.Next(6) == 0 : form.AddressSize != bitness)
        {
            yield return AddressSize;
        }

        if (form.OperandSize == 16 || form.MandatoryPrefix == MandatoryPrefix.P66)
        {
            yield return OperandSize;
        }

        if (form.MandatoryPrefix is MandatoryPrefix.PF2 or MandatoryPrefix.PF3)
        {
            yield return form.MandatoryPrefix == MandatoryPrefix.PF2 ? RepeatNotEqual : Repeat;
        }

        bool isWide = form.OperandSize == 64 && (!form.DefaultOpSize64 || random.Next(2) == 0);

        // With REX.B, AMD takes PAUSE for an exchange.
        if (bitness == 64 && form.Code != Code.Pause && (isWide || random.Next(2) == 0))
        {
            yield return (byte)(Rex | (isWide ? RexW : 0) | random.Next(8));
        }
    }
}
