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
internal sealed class MsrBridge(GdbClient gdb, Machine machine)
{
    /// <summary>How far the bridge steps from a lead. In Linux the next access comes in under ten steps.</summary>
    private const int MaxSteps = 256;

    private const int MaxInstructionLength = 15;
    private const ulong PageSize = 4096;

    private readonly ConcurrentQueue<GuestAccess> accesses = [];
    private readonly GuestMemory memory = new(gdb);
    private volatile bool isHalting;

    /// <summary>The accesses so far, in order. Any thread may read them.</summary>
    public IReadOnlyCollection<GuestAccess> Accesses => accesses;

    /// <summary>How often a breakpoint stopped the guest, needlessly or not.</summary>
    public int Stops { get; private set; }

    /// <summary>The MSRs that the bridge answers. AMD lacks the platform id, and reading it there is a classic mistake.</summary>
    public static uint[] MsrsOf(Vendor vendor) => [Msr.BiosSignId.Index, Msr.PlatformId.Index, Msr.LoadTriggerOf(vendor).Index];

    /// <summary>Starts the guest and serves it until QEMU ends, or until it stops after <see cref="Halt"/>.</summary>
    /// <param name="finding">The search for the guest's sites.</param>
    /// <param name="wakeRange">If given, the guest needs no bridge before it touches this range, and runs while the search does.</param>
    /// <returns>Where each processor was halted; nothing if QEMU ended.</returns>
    /// <exception cref="GdbProtocolException">QEMU answered nonsense.</exception>
    public IReadOnlyList<ulong> Serve(Task<MsrSites> finding, AddressRange? wakeRange)
    {
        try
        {
            gdb.Attach();
            if (wakeRange is { } range)
            {
                gdb.RunUntilAccess(range);
            }

            MsrSites sites = finding.GetAwaiter().GetResult();
            foreach (ulong address in sites.Breakpoints)
            {
                gdb.SetBreakpoint(address);
            }

            while (sites.MayLoad && !isHalting && gdb.Continue() is var processor && !isHalting)
            {
                Stops++;
                RunPastBreakpoint(machine.Processors[processor], sites.Leads);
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

    /// <summary>Executes the instruction that a processor stopped at, and from a lead all up to the next access.</summary>
    private void RunPastBreakpoint(Processor cpu, IReadOnlySet<ulong> leads)
    {
        ulong? returnAddress = null;
        for (int stepsLeft = 1; stepsLeft > 0;)
        {
            Registers registers = gdb.ReadRegisters(cpu.Number);
            Instruction instruction = Decode(cpu, registers);

            // With the other processors still, nothing would end a HLT.
            if (instruction.IP == returnAddress || (returnAddress is not null && instruction.Code == Code.Hlt))
            {
                return;
            }

            if (!instruction.IsMsrAccess || !MsrsOf(cpu.Identity.Vendor).Contains((uint)registers.Rcx))
            {
                gdb.Step(cpu.Number);
            }
            else if (Answer(cpu, registers, instruction).Faulted)
            {
                return;
            }

            stepsLeft = instruction.IsMsrAccess ? 0 : stepsLeft - 1;
            if (leads.Contains(instruction.IP) && (returnAddress is null || instruction.IsMsrAccess))
            {
                // A call that comes back without an access has none to wait for. Nothing comes back to an access.
                (stepsLeft, returnAddress) = (MaxSteps, instruction.IsMsrAccess ? instruction.IP : instruction.NextIP);
            }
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

    private MsrAccess Answer(Processor cpu, Registers registers, Instruction instruction)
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
            return access;
        }

        if (!isWrite)
        {
            gdb.WriteRegister(cpu.Number, GdbRegister.Rax, (uint)access.Value);
            gdb.WriteRegister(cpu.Number, GdbRegister.Rdx, access.Value >> 32);
        }

        gdb.WriteRegister(cpu.Number, GdbRegister.Rip, registers.Rip + (ulong)instruction.Length);
        return access;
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
