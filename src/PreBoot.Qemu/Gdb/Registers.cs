using System.Buffers.Binary;

namespace PreBoot.Qemu;

/// <summary>The numbers of registers in QEMU's x86-64 target description, which it uses in every processor mode.</summary>
internal enum GdbRegister
{
    Rax = 0,
    Rcx = 2,
    Rdx = 3,
    Rip = 16,
}

/// <summary>The registers of a stopped processor that the bridge looks at.</summary>
internal readonly record struct Registers(ulong Rax, ulong Rcx, ulong Rdx, ulong Rip, ushort Cs, bool IsRealMode)
{
    /// <summary>How much of the reply to <c>g</c> they take.</summary>
    public const int Size = Cr0Offset + sizeof(ulong);

    private const int CsOffset = 140;
    private const int Cr0Offset = 188;

    /// <summary>
    /// The linear address of the next instruction. QEMU does not tell the base of CS, so protected mode must be flat.
    /// </summary>
    public ulong InstructionAddress => IsRealMode ? ((ulong)Cs << 4) + Rip : Rip;

    public ulong EdxEax => (Rdx << 32) | (uint)Rax;

    public static Registers Parse(ReadOnlySpan<byte> bytes) => new(
        Read(bytes, GdbRegister.Rax),
        Read(bytes, GdbRegister.Rcx),
        Read(bytes, GdbRegister.Rdx),
        Read(bytes, GdbRegister.Rip),
        BinaryPrimitives.ReadUInt16LittleEndian(bytes[CsOffset..]),
        IsRealMode: (bytes[Cr0Offset] & 1) == 0);

    private static ulong Read(ReadOnlySpan<byte> bytes, GdbRegister register) =>
        BinaryPrimitives.ReadUInt64LittleEndian(bytes[((int)register * sizeof(ulong))..]);
}
