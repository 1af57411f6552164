using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Iced.Intel;

namespace PreBoot.X86;

// How instructions reach their operands.
internal sealed partial class Core
{
    private const int VectorSize = 16;

    /// <summary>The pair of registers in which MSRs and counters travel.</summary>
    public ulong EdxEax
    {
        get => Registers[Slot.Rdx] << 32 | (uint)Registers[Slot.Rax];
        set => (Registers[Slot.Rdx], Registers[Slot.Rax]) = (value >> 32, (uint)value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Read(in Operand operand) => operand.IsMemory ? ReadInMemory(operand) : operand.ReadFrom(ref Registers);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long ReadSigned(in Operand operand) => operand.Signed(Read(operand));

    /// <summary>Stores as much of a value as the operand holds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Write(in Operand operand, ulong value)
    {
        if (operand.IsMemory)
        {
            WriteInMemory(operand, value);
        }
        else
        {
            operand.WriteTo(ref Registers, value);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong AddressOf(in Operand operand) => operand.AddressIn(ref Registers);

    /// <summary>Reads an operand of any kind, MMX and XMM registers included.</summary>
    public UInt128 ReadVector(in Operand operand)
    {
        if (operand.Register.IsXMM())
        {
            return XmmOf(operand);
        }

        if (operand.Register.IsMM())
        {
            return Mmx[operand.Register - Register.MM0];
        }

        if (operand.Size < VectorSize)
        {
            return Read(operand);
        }

        Span<byte> bytes = stackalloc byte[VectorSize];
        Load(AddressOf(operand), bytes);
        return BinaryPrimitives.ReadUInt128LittleEndian(bytes);
    }

    public UInt128 ReadAligned(in Operand operand)
    {
        RequireAlignment(operand);
        return ReadVector(operand);
    }

    public void WriteVector(in Operand operand, UInt128 value)
    {
        // The spin detector compares only the general registers.
        if (Spin.IsVerifying && !operand.IsMemory && ReadVector(operand) != value)
        {
            Spin.NoteChange();
        }

        if (operand.Register.IsXMM())
        {
            XmmOf(operand) = value;
        }
        else if (operand.Register.IsMM())
        {
            Mmx[operand.Register - Register.MM0] = (ulong)value;
        }
        else if (operand.Size < VectorSize)
        {
            Write(operand, (ulong)value);
        }
        else
        {
            Span<byte> bytes = stackalloc byte[VectorSize];
            BinaryPrimitives.WriteUInt128LittleEndian(bytes, value);
            Store(AddressOf(operand), bytes);
        }
    }

    /// <summary>Raises #GP for 16 bytes or more of memory that do not begin on a multiple of 16.</summary>
    public void RequireAlignment(in Operand operand)
    {
        if (operand is { IsMemory: true, Size: >= VectorSize } && AddressOf(operand) % VectorSize != 0)
        {
            throw Raise(Trap.GeneralProtection, $"Its operand at 0x{AddressOf(operand):x} is not aligned to 16 bytes.");
        }
    }

    private ref UInt128 XmmOf(in Operand operand)
    {
        if ((Cr4 & ControlBits.OsFxsr) == 0)
        {
            throw Raise(Trap.InvalidOpcode, "It used SSE while CR4.OSFXSR was clear, as it is after INIT.");
        }

        return ref Xmm[operand.Register - Register.XMM0];
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ulong ReadInMemory(in Operand operand) => ReadMemory(AddressOf(operand), operand.Size);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void WriteInMemory(in Operand operand, ulong value) => WriteMemory(AddressOf(operand), operand.Size, value);
}
