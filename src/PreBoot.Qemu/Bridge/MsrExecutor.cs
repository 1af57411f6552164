using Iced.Intel;
using PreBoot.Hardware;

namespace PreBoot.Qemu;

/// <summary>
/// Executes a guest's RDMSR or WRMSR on an emulated processor, and leaves QEMU's processor as hardware would be left.
/// </summary>
internal sealed class MsrExecutor(GdbClient gdb)
{
    private readonly GuestMemory memory = new(gdb);

    public GuestAccess Execute(Processor cpu, Position position)
    {
        (Registers registers, Instruction instruction) = position;
        var msr = new Msr((uint)registers.Rcx);
        bool isWrite = instruction.Code == Code.Wrmsr;
        LoadAttempt? load = isWrite && msr == Msr.LoadTriggerOf(cpu.Identity.Vendor) ? Load(cpu, registers.EdxEax) : null;
        MsrAccess access = load is not null ? new(msr, registers.EdxEax, isWrite, load.RaisedFault)
            : isWrite ? Write(cpu, msr, registers.EdxEax)
            : Read(cpu, msr);
        return new GuestAccess(cpu.Number, instruction.IP, access, load);
    }

    /// <summary>Gives QEMU's processor the outcome: a value and the next instruction, or a fault.</summary>
    public void Deliver(GuestAccess outcome, Position position)
    {
        (int processor, _, MsrAccess access, _) = outcome;
        if (access.Faulted)
        {
            RaiseGeneralProtection(processor, position);
            return;
        }

        if (!access.IsWrite)
        {
            gdb.WriteRegister(processor, GdbRegister.Rax, (uint)access.Value);
            gdb.WriteRegister(processor, GdbRegister.Rdx, access.Value >> 32);
        }

        gdb.WriteRegister(processor, GdbRegister.Rip, position.Registers.Rip + (ulong)position.Instruction.Length);
    }

    private static MsrAccess Read(Processor cpu, Msr msr)
    {
        try
        {
            // The guest's own CPUID, which latches Intel's revision, ran in QEMU unseen.
            cpu.Cpuid(1);
            return new MsrAccess(msr, cpu.ReadMsr(msr), IsWrite: false, Faulted: false);
        }
        catch (GeneralProtectionException)
        {
            return new MsrAccess(msr, 0, IsWrite: false, Faulted: true);
        }
    }

    private static MsrAccess Write(Processor cpu, Msr msr, ulong value)
    {
        try
        {
            cpu.WriteMsr(msr, value);
            return new MsrAccess(msr, value, IsWrite: true, Faulted: false);
        }
        catch (GeneralProtectionException)
        {
            return new MsrAccess(msr, value, IsWrite: true, Faulted: true);
        }
    }

    private LoadAttempt Load(Processor cpu, ulong address)
    {
        memory.Processor = cpu.Number;
        return cpu.LoadMicrocode(address, memory);
    }

    /// <summary>
    /// The protocol cannot inject an exception. So the instruction is made into a write that QEMU itself refuses, to the reserved
    /// half of IA32_PKRS. One step delivers the #GP, and all is put back before the guest's handler runs.
    /// </summary>
    private void RaiseGeneralProtection(int processor, Position position)
    {
        const ulong ProtectionKeyRights = 0x6E1;

        (Registers registers, Instruction instruction) = position;
        ulong opcode = instruction.IP + (ulong)instruction.Length - 1;
        gdb.WriteMemory(processor, opcode, MsrOpcode.Write);
        gdb.WriteRegister(processor, GdbRegister.Rcx, ProtectionKeyRights);
        gdb.WriteRegister(processor, GdbRegister.Rdx, uint.MaxValue);
        gdb.Step(processor);
        gdb.WriteRegister(processor, GdbRegister.Rcx, registers.Rcx);
        gdb.WriteRegister(processor, GdbRegister.Rdx, registers.Rdx);
        gdb.WriteMemory(processor, opcode, instruction.Code == Code.Wrmsr ? MsrOpcode.Write : MsrOpcode.Read);
    }
}
