using System.Runtime.InteropServices;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.X86.Tests;

/// <summary>The interpreter, with the addresses and segments that single-step.c has on the host.</summary>
internal sealed class InterpretedProcessor
{
    private const ulong GdtAddress = Snapshot.DataAddress + 0x800;

    private static readonly ulong[] Gdt = [0, 0, 0, 0, 0, 0x00CF_F300_0000_FFFF, 0x00AF_FB00_0000_FFFF];
    private static readonly Dictionary<string, ushort> Vectors = new() { ["#DE"] = 0, ["#BP"] = 3, ["#UD"] = 6, ["#GP"] = 13 };

    private readonly Machine machine = new(new MachineSpec("one", Vendor.Intel, [new PackageSpec(0x506e3, 1, 1, 1)]));

    public InterpretedProcessor()
    {
        Assert.That(machine.Memory.Allocate(0x2000, MemoryKind.Reserved, "test")!.Address, Is.EqualTo(Snapshot.CodeAddress));
        machine.Memory.Write(GdtAddress, MemoryMarshal.AsBytes(Gdt.AsSpan()));
    }

    /// <summary>Null if the interpreter says that it lacks this form of the instruction.</summary>
    public Snapshot? Step(Trial trial)
    {
        Interpreter interpreter = Interpreter.Of(machine);
        Snapshot snapshot = trial.Before.Copy();
        interpreter.Reset();
        interpreter.Prepare(
            machine.Bsp, snapshot.Bitness, Snapshot.DataAddress, (ulong)snapshot.Data.Length, codeSelector: 0, dataSelector: 0);
        CpuState cpu = interpreter.StateOf(machine.Bsp);
        Load(cpu, snapshot);
        try
        {
            interpreter.Step(machine.Bsp);
            if (trial.Instruction is { Mnemonic: Mnemonic.Mov or Mnemonic.Pop, Op0Register: Register.SS })
            {
                // The host holds its trap back until the next instruction has run too.
                interpreter.Step(machine.Bsp);
            }
        }
        catch (CrashException crash) when (crash.Finding.Code == FindingCode.LackingInstruction)
        {
            return null;
        }
        catch (CrashException crash)
        {
            string? exception = Vectors.Keys.FirstOrDefault(crash.Finding.Summary.Contains);
            snapshot.Trap = Vectors[exception ?? throw new AssertionException($"{trial}\n{crash.Finding}")];
            return snapshot;
        }

        Save(cpu, snapshot);
        return snapshot;
    }

    private void Load(CpuState cpu, Snapshot snapshot)
    {
        machine.Memory.Write(Snapshot.CodeAddress, snapshot.Code);
        machine.Memory.Write(Snapshot.DataAddress, snapshot.Data);
        cpu.Gdtr = new DescriptorTable(GdtAddress, (ushort)((Gdt.Length * sizeof(ulong)) - 1));

        // The host's 32-bit mode is compatibility mode, from which a far jump can reach 64-bit code.
        machine.Bsp.Efer = ControlBits.LongModeEnable | ControlBits.LongModeActive;
        (cpu.Rip, cpu.Rflags) = (snapshot.Rip, snapshot.Rflags);
        (cpu.System.FpuControl, cpu.System.Mxcsr) = (snapshot.FpuControl, snapshot.Mxcsr);
        snapshot.Registers.CopyTo(cpu.Registers);
        snapshot.Selectors.CopyTo(cpu.System.Selectors);
        snapshot.Xmm.CopyTo(cpu.Xmm);
        for (int number = 0; number < cpu.Mmx.Length; number++)
        {
            cpu.Mmx[number] = snapshot.Mmx(number);
        }
    }

    private void Save(CpuState cpu, Snapshot snapshot)
    {
        machine.Memory.Read(Snapshot.DataAddress, snapshot.Data);
        (snapshot.Rip, snapshot.Rflags, snapshot.Trap) = (cpu.Rip, cpu.Rflags, Snapshot.Completed);
        (snapshot.FpuControl, snapshot.Mxcsr) = (cpu.System.FpuControl, cpu.System.Mxcsr);
        cpu.Registers[..snapshot.Registers.Length].CopyTo(snapshot.Registers);
        cpu.System.Selectors[..snapshot.Selectors.Length].CopyTo(snapshot.Selectors);
        cpu.Xmm.CopyTo(snapshot.Xmm);
        for (int number = 0; number < cpu.Mmx.Length; number++)
        {
            snapshot.Mmx(number) = cpu.Mmx[number];
        }
    }
}
