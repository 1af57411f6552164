using Iced.Intel;

namespace PreBoot.Qemu;

/// <summary>An assembler that places labels in one step.</summary>
internal class LabelAssembler(int bitness) : Assembler(bitness)
{
    /// <summary>Places a new label, for jumps back.</summary>
    protected Label Here() => Here(CreateLabel());

    /// <summary>Places a label that was made earlier, for jumps forward.</summary>
    protected Label Here(Label label)
    {
        Label(ref label);

        // Iced allows one label an instruction, so each gets an empty instruction of its own.
        zero_bytes();
        return label;
    }

    /// <summary>The code for an address, and what tells the addresses of its labels.</summary>
    protected (byte[] Code, AssemblerResult Layout) Encode(ulong address)
    {
        using var code = new MemoryStream();
        AssemblerResult layout = Assemble(new StreamCodeWriter(code), address, BlockEncoderOptions.ReturnNewInstructionOffsets);
        return (code.ToArray(), layout);
    }
}
