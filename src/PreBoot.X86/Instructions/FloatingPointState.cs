using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>
/// Setting up, saving and restoring the x87 and SSE state. Firmware does no floating-point arithmetic, and there is none here,
/// so the x87 stack is always empty and its status word 0.
/// </summary>
internal static class FloatingPointState
{
    private const ushort InitialControlWord = 0x37F;
    private const uint MxcsrMask = 0xFFFF;

    // The FXSAVE area (SDM volume 1, table 10-2).
    private const int ControlWordOffset = 0, MxcsrOffset = 24, MxcsrMaskOffset = 28, MmxOffset = 32, XmmOffset = 160;
    private const int RegisterSize = 16;

    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Fninit, (cpu, _) => cpu.System.FpuControl = InitialControlWord);
        set.Add(Mnemonic.Fldcw, (cpu, op) => SetControlWord(cpu, cpu.Read(op.First)));
        set.Add(Mnemonic.Fnstcw, (cpu, op) => cpu.Write(op.First, cpu.System.FpuControl));
        set.Add(Mnemonic.Fnstsw, (cpu, op) => cpu.Write(op.First, 0));
        set.Add([Mnemonic.Wait, Mnemonic.Fnclex, Mnemonic.Emms], (_, _) => { });
        set.Add(Mnemonic.Ldmxcsr, (cpu, op) => SetMxcsr(cpu, cpu.Read(op.First)));
        set.Add(Mnemonic.Stmxcsr, (cpu, op) => cpu.Write(op.First, cpu.System.Mxcsr));
        set.Add([Mnemonic.Fxsave, Mnemonic.Fxsave64], Save);
        set.Add([Mnemonic.Fxrstor, Mnemonic.Fxrstor64], Restore);
    }

    // Of the reserved bits, bit 6 reads as 1 and the others as 0.
    private static void SetControlWord(Core cpu, ulong value) => cpu.System.FpuControl = (ushort)((value & 0x1F3F) | 0x40);

    private static void SetMxcsr(Core cpu, ulong value) => cpu.System.Mxcsr = value <= MxcsrMask
        ? (uint)value
        : throw cpu.Raise(Trap.GeneralProtection, "It set reserved bits of MXCSR.");

    private static Span<byte> XmmBytes(Core cpu) => MemoryMarshal.AsBytes(cpu.Xmm.AsSpan(0, cpu.Bitness == 64 ? 16 : 8));

    private static void Save(Core cpu, Op op)
    {
        cpu.RequireAlignment(op.First);
        Span<byte> area = cpu.PageBuffer[..(XmmOffset + XmmBytes(cpu).Length)];
        area.Clear();
        LittleEndian.Write(area[ControlWordOffset..], sizeof(ushort), cpu.System.FpuControl);
        LittleEndian.Write(area[MxcsrOffset..], sizeof(uint), cpu.System.Mxcsr);
        LittleEndian.Write(area[MxcsrMaskOffset..], sizeof(uint), MxcsrMask);
        for (int number = 0; number < cpu.Mmx.Length; number++)
        {
            LittleEndian.Write(area[(MmxOffset + number * RegisterSize)..], sizeof(ulong), cpu.Mmx[number]);
        }

        XmmBytes(cpu).CopyTo(area[XmmOffset..]);
        cpu.Store(cpu.AddressOf(op.First), area);
    }

    private static void Restore(Core cpu, Op op)
    {
        cpu.RequireAlignment(op.First);
        Span<byte> area = cpu.PageBuffer[..(XmmOffset + XmmBytes(cpu).Length)];
        cpu.Load(cpu.AddressOf(op.First), area);
        SetMxcsr(cpu, LittleEndian.Read(area[MxcsrOffset..], sizeof(uint)));
        SetControlWord(cpu, LittleEndian.Read(area[ControlWordOffset..], sizeof(ushort)));
        for (int number = 0; number < cpu.Mmx.Length; number++)
        {
            cpu.Mmx[number] = LittleEndian.Read(area[(MmxOffset + number * RegisterSize)..], sizeof(ulong));
        }

        area[XmmOffset..].CopyTo(XmmBytes(cpu));
    }
}
