using System.Runtime.CompilerServices;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>GDTR or IDTR.</summary>
internal readonly record struct DescriptorTable(ulong Base, ushort Limit);

/// <summary>The registers of one processor that only machine code sees. MSRs belong to the machine.</summary>
internal class CpuState
{
    public RegisterFile Registers;
    public Flags Flags;
    public SystemRegisters System;

    /// <summary>The next instruction, as an offset in the code segment.</summary>
    public ulong Rip { get; set; }

    public UInt128[] Xmm { get; } = new UInt128[16];

    public ulong[] Mmx { get; } = new ulong[8];

    public ulong Rflags { get => Flags.Value; set => Flags.Value = value; }

    public ulong Rsp { get => Registers[Slot.Rsp]; set => Registers[Slot.Rsp] = value; }

    public ulong Cr0 { get => System.Control[0]; set => System.Control[0] = value; }

    public ulong Cr3 { get => System.Control[3]; set => System.Control[3] = value; }

    public ulong Cr4 { get => System.Control[4]; set => System.Control[4] = value; }

    public DescriptorTable Gdtr { get => System.Gdtr; set => System.Gdtr = value; }

    public DescriptorTable Idtr { get => System.Idtr; set => System.Idtr = value; }

    /// <summary>The default operand size of the code segment: 16, 32 or 64.</summary>
    public int Bitness => System.Bitness;

    /// <summary>A general register. As in the processor, writing a 32-bit one clears the upper half.</summary>
    public ulong this[Register register]
    {
        get => Operand.Of(register).ReadFrom(ref Registers);
        set => Operand.Of(register).WriteTo(ref Registers, value);
    }

    /// <summary>The state after INIT, which leaves the x87 and SSE registers alone (SDM volume 3, table 10-1).</summary>
    public void Initialize()
    {
        const ulong CacheControl = ControlBits.CacheDisable | ControlBits.NotWriteThrough;
        ulong cr0 = (Cr0 & CacheControl) | ControlBits.ExtensionType;
        (Registers, Rip, Rflags) = (default, 0, 0);
        System = new SystemRegisters
        {
            Bitness = 16,
            StackMask = ushort.MaxValue,
            Gdtr = new DescriptorTable(0, ushort.MaxValue),
            Idtr = new DescriptorTable(0, ushort.MaxValue),
            FpuControl = System.FpuControl,
            Mxcsr = System.Mxcsr,
        };
        Cr0 = cr0;
        System.Debug[6] = 0xFFFF_0FF0;
        System.Debug[7] = 0x400;
    }

    /// <summary>The state after power-on.</summary>
    public void Reset()
    {
        (System.FpuControl, System.Mxcsr) = (0x40, 0x1F80);
        Cr0 = ControlBits.CacheDisable | ControlBits.NotWriteThrough;
        Array.Clear(Xmm);
        Array.Clear(Mmx);
        Initialize();
    }

    public void CopyRegistersFrom(CpuState other)
    {
        (Registers, Flags, System, Rip) = (other.Registers, other.Flags, other.System, other.Rip);
        other.Xmm.CopyTo(Xmm, 0);
        other.Mmx.CopyTo(Mmx, 0);
    }
}

/// <summary>All that an address is made of, so that one formula serves every form. <see cref="Slot"/> has the order.</summary>
[InlineArray(Slot.Count)]
internal struct RegisterFile
{
    private ulong first;
}

/// <summary>Places in the <see cref="RegisterFile"/>: the general registers by their encoding, then others.</summary>
internal static class Slot
{
    public const int Rax = 0, Rcx = 1, Rdx = 2, Rbx = 3, Rsp = 4, Rbp = 5, Rsi = 6, Rdi = 7;

    /// <summary>Always 0. It stands for a base, an index or a segment that an operand does not have.</summary>
    public const int Zero = 16;

    /// <summary>The bases of the segments, in the order of their encoding.</summary>
    public const int EsBase = 17, CsBase = 18, SsBase = 19, DsBase = 20, FsBase = 21, GsBase = 22;

    /// <summary>A power of two, so that a mask can take the place of a bounds check.</summary>
    public const int Count = 32;

    public static int BaseOf(Register segment) => EsBase + (segment - Register.ES);
}
