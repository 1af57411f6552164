using System.Buffers.Binary;

namespace PreBoot.Qemu;

/// <summary>The numbers of registers in QEMU's x86-64 target description, which it uses in every processor mode.</summary>
internal enum GdbRegister
{
    Rax = 0,
    Rcx = 2,
    Rdx = 3,
    Rsi = 4,
    Rdi = 5,
    Rip = 16,
}

/// <summary>The registers of a stopped processor.</summary>
/// <param name="bytes">The start of the reply to <c>g</c>.</param>
internal readonly struct Registers(byte[] bytes)
{
    /// <summary>How much of the reply they take.</summary>
    public const int Size = Cr0Offset + sizeof(ulong);

    private const int CsOffset = 140;
    private const int Cr0Offset = 188;

    public ulong Rcx => this[GdbRegister.Rcx];

    public ulong Rdx => this[GdbRegister.Rdx];

    public ulong Rip => this[GdbRegister.Rip];

    public ulong EdxEax => (Rdx << 32) | (uint)this[GdbRegister.Rax];

    public bool IsRealMode => (bytes[Cr0Offset] & 1) == 0;

    /// <summary>
    /// The linear address of the next instruction. QEMU does not tell the base of CS, so protected mode must be flat.
    /// </summary>
    public ulong InstructionAddress => IsRealMode ? ((ulong)Cs << 4) + Rip : Rip;

    /// <summary>RAX to R15.</summary>
    public IEnumerable<ulong> General
    {
        get
        {
            for (GdbRegister register = GdbRegister.Rax; register < GdbRegister.Rip; register++)
            {
                yield return this[register];
            }
        }
    }

    private ushort Cs => BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(CsOffset));

    public ulong this[GdbRegister register] =>
        BinaryPrimitives.ReadUInt64LittleEndian(bytes.AsSpan((int)register * sizeof(ulong)));
}
