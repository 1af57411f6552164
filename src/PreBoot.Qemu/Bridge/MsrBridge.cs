using System.Collections.Concurrent;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Executes a guest's accesses to the microcode MSRs on the emulated machine, in place of QEMU, which drops them.</summary>
/// <remarks>
/// When several processors reach breakpoints at once, QEMU reports one. The others have executed nothing, so they stop again
/// as soon as they run. The bridge keeps no state between stops, and needs none to lose nothing.
/// </remarks>
internal sealed class MsrBridge(GdbClient gdb, Machine machine, MsrSites sites)
{
    /// <summary>How far the bridge follows a call. Linux's helpers reach the instruction in under ten steps.</summary>
    private const int MaxStepsIntoCall = 256;

    private const int MaxInstructionLength = 15;
    private const ulong PageSize = 4096;

    private readonly ConcurrentQueue<GuestAccess> accesses = [];
    private readonly GuestMemory memory = new(gdb);
    private volatile bool isHalting;

    /// <summary>The accesses so far, in order. Any thread may read them.</summary>
    public IReadOnlyCollection<GuestAccess> Accesses => accesses;

    /// <summary>How often a breakpoint stopped the guest, needlessly or not.</summary>
    public int Stops { get; private set; }

    /// <summary>The MSRs that the bridge answers. On AMD, two of Intel's are among them in order to raise #GP.</summary>
    public static uint[] MsrsOf(Vendor vendor) =>
    [
        Msr.BiosSignId.Index, Msr.PlatformId.Index, Msr.BiosUpdateTrigger.Index,
        .. vendor == Vendor.Amd ? (uint[])[Msr.AmdPatchLoader.Index] : [],
    ];

    /// <summary>Starts the guest and serves it until QEMU ends, or until it stops after <see cref="Halt"/>.</summary>
    /// <returns>Where each processor was halted; nothing if QEMU ended.</returns>
    /// <exception cref="GdbProtocolException">QEMU answered nonsense.</exception>
    public IReadOnlyList<ulong> Serve()
    {
        try
        {
            gdb.Attach();
            foreach (ulong address in sites.Instructions.Union(sites.Calls))
            {
                gdb.SetBreakpoint(address);
            }

            while (!isHalting && gdb.Continue() is var processor && !isHalting)
            {
                Stops++;
                RunPastBreakpoint(machine.Processors[processor]);
            }

            return [.. machine.Processors.Select(cpu => gdb.ReadRegisters(cpu.Number).InstructionAddress)];
        }
        catch (IOException)
        {
            return [];
        }
    }

    /// <summary>Asks for the guest to be stopped for good. Any thread may call it.</summary>
    public void Halt()
    {
        isHalting = true;
        try
        {
            gdb.Interrupt();
        }
        catch (IOException)
        {
            // QEMU has ended, which stops the guest just as well.
        }
    }

    private void RunPastBreakpoint(Processor cpu)
    {
        Registers registers = gdb.ReadRegisters(cpu.Number);
        Instruction instruction = Decode(cpu, registers);
        if (sites.Calls.Contains(registers.InstructionAddress))
        {
            ulong returnAddress = instruction.NextIP;
            for (int steps = 0; !instruction.IsMsrAccess; steps++)
            {
                // With the other processors still, nothing would end a HLT.
                if (steps == MaxStepsIntoCall || instruction.IP == returnAddress || (steps > 0 && instruction.Code == Code.Hlt))
                {
                    return;
                }

                gdb.Step(cpu.Number);
                registers = gdb.ReadRegisters(cpu.Number);
                instruction = Decode(cpu, registers);
            }
        }

        if (instruction.IsMsrAccess && MsrsOf(cpu.Identity.Vendor).Contains((uint)registers.Rcx))
        {
            Answer(cpu, registers, instruction);
        }
        else
        {
            gdb.Step(cpu.Number);
        }
    }

    /// <summary>Decodes what is in memory now, since the guest may have patched or reused the place.</summary>
    private Instruction Decode(Processor cpu, Registers registers)
    {
        ulong address = registers.InstructionAddress;
        byte[] code = new byte[MaxInstructionLength];
        if (!gdb.TryReadMemory(cpu.Number, address, code))
        {
            _ = gdb.TryReadMemory(cpu.Number, address, code.AsSpan(0, (int)Math.Min(MaxInstructionLength, PageSize - (address % PageSize))));
        }

        // RDMSR and WRMSR read the same in every mode, and calls are followed only in kernels, where the address tells the mode.
        return Decoder.Create(address > uint.MaxValue ? 64 : 32, code, address).Decode();
    }

    private void Answer(Processor cpu, Registers registers, Instruction instruction)
    {
        var msr = new Msr((uint)registers.Rcx);
        bool isWrite = instruction.Code == Code.Wrmsr;
        LoadAttempt? load = null;
        if (isWrite && msr == Msr.LoadTriggerOf(cpu.Identity.Vendor))
        {
            memory.Processor = cpu.Number;
            load = cpu.LoadMicrocode(registers.EdxEax, memory);
        }

        MsrAccess access = load is null ? Execute(cpu, msr, isWrite, registers.EdxEax) : new(msr, registers.EdxEax, isWrite, load.RaisedFault);
        accesses.Enqueue(new GuestAccess(cpu.Number, instruction.IP, access, load));
        if (access.Faulted)
        {
            RaiseGeneralProtection(cpu.Number, registers, instruction);
            return;
        }

        if (!isWrite)
        {
            gdb.WriteRegister(cpu.Number, GdbRegister.Rax, (uint)access.Value);
            gdb.WriteRegister(cpu.Number, GdbRegister.Rdx, access.Value >> 32);
        }

        gdb.WriteRegister(cpu.Number, GdbRegister.Rip, registers.Rip + (ulong)instruction.Length);
    }

    private static MsrAccess Execute(Processor cpu, Msr msr, bool isWrite, ulong value)
    {
        try
        {
            if (isWrite)
            {
                cpu.WriteMsr(msr, value);
                return new MsrAccess(msr, value, isWrite, Faulted: false);
            }

            // The guest's own CPUID, which latches Intel's revision, ran in QEMU unseen.
            cpu.Cpuid(1);
            return new MsrAccess(msr, cpu.ReadMsr(msr), isWrite, Faulted: false);
        }
        catch (GeneralProtectionException)
        {
            return new MsrAccess(msr, isWrite ? value : 0, isWrite, Faulted: true);
        }
    }

    /// <summary>
    /// The protocol cannot inject an exception. So the instruction is made into a write that QEMU itself refuses, to the reserved
    /// half of IA32_PKRS. One step delivers the #GP, and all is put back before the guest's handler runs.
    /// </summary>
    private void RaiseGeneralProtection(int processor, Registers registers, Instruction instruction)
    {
        const ulong ProtectionKeyRights = 0x6E1;

        ulong opcode = instruction.IP + (ulong)instruction.Length - 1;
        bool isRead = instruction.Code == Code.Rdmsr;
        if (isRead)
        {
            gdb.WriteByte(processor, opcode, MsrOpcode.Write);
        }

        gdb.WriteRegister(processor, GdbRegister.Rcx, ProtectionKeyRights);
        gdb.WriteRegister(processor, GdbRegister.Rdx, uint.MaxValue);
        gdb.Step(processor);
        gdb.WriteRegister(processor, GdbRegister.Rcx, registers.Rcx);
        gdb.WriteRegister(processor, GdbRegister.Rdx, registers.Rdx);
        if (isRead)
        {
            gdb.WriteByte(processor, opcode, MsrOpcode.Read);
        }
    }
}
