using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>All that an instruction can read or change, in the layout of single-step.c.</summary>
internal sealed class Snapshot(byte[] bytes)
{
    public const int Size = 1632;
    public const ulong CodeAddress = 0x100_0000;
    public const ulong DataAddress = 0x100_1000;

    // The first segment of the LDT, which single-step.c sets up, and the user segments of Linux's GDT.
    public const ushort Code32 = 0x07, Data32 = 0x2B, Code64 = 0x33;

    /// <summary>The vector of #DB, by which an instruction that raised no exception ends.</summary>
    public const ushort Completed = 1;

    public byte[] Bytes => bytes;

    public Span<ulong> Registers => View<ulong>(0, 16);

    public ref ulong Rip => ref View<ulong>(128, 1)[0];

    public ref ulong Rflags => ref View<ulong>(136, 1)[0];

    /// <summary>ES, CS, SS, DS, FS and GS.</summary>
    public Span<ushort> Selectors => View<ushort>(144, 6);

    public ref ushort Trap => ref View<ushort>(156, 1)[0];

    public ref bool Repeats => ref View<bool>(158, 1)[0];

    public Span<byte> FxsaveArea => View<byte>(160, 416);

    public ref ushort FpuControl => ref View<ushort>(160, 1)[0];

    public ref uint Mxcsr => ref View<uint>(184, 1)[0];

    public Span<UInt128> Xmm => View<UInt128>(320, 16);

    public Span<byte> Code => View<byte>(576, 32);

    public Span<byte> Data => View<byte>(608, 1024);

    public int Bitness => Selectors[Register.CS - Register.ES] == Code64 ? 64 : 32;

    /// <summary>The whole register of which a general register is part.</summary>
    public ref ulong this[Register register] => ref Registers[register.GetFullRegister().GetNumber()];

    public ref ulong Mmx(int number) => ref View<ulong>(192 + (16 * number), 1)[0];

    public Span<byte> DataAt(ulong address) => Data[(int)(address - DataAddress)..];

    /// <summary>The value of a general register, or the base of a segment.</summary>
    public ulong ValueOf(Register register)
    {
        if (register.IsSegmentRegister())
        {
            return 0;
        }

        int shift = register is >= Register.AH and <= Register.BH ? 8 : 0;
        return (this[register] >> shift) & (ulong.MaxValue >> (64 - (8 * register.GetSize())));
    }

    public ulong AddressOf(UsedMemory memory) => memory.GetVirtualAddress(0, (register, _, _) => ValueOf(register));

    public Snapshot Copy() => new([.. bytes]);

    private Span<T> View<T>(int offset, int count)
        where T : struct => MemoryMarshal.Cast<byte, T>(bytes.AsSpan(offset))[..count];
}
