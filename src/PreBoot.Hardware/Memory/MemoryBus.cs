using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Memory as processors see it: with device registers, injected faults and observers.</summary>
internal sealed class MemoryBus(Machine machine)
{
    /// <summary>Takes zeroed pages, or returns null if there are not enough or a fault says so.</summary>
    public MemoryRegion? Allocate(long bytes, MemoryKind kind, string owner) =>
        machine.Faults.FailsAllocation(owner, machine.Stage) ? null : machine.Memory.Allocate(bytes, kind, owner);

    public ReadOnlyMemory<byte> Read(Processor cpu, ulong address, int length)
    {
        NoteAccess(cpu, address, length, isWrite: false);
        ReadOnlyMemory<byte> bytes = machine.Memory.Read(address, length);
        foreach (Watchpoint watchpoint in machine.Faults.Watchpoints)
        {
            if (Trips(watchpoint, cpu, address, length, isWrite: false))
            {
                bytes = watchpoint.Alter(address, bytes);
            }
        }

        return bytes;
    }

    public void Write(Processor cpu, ulong address, ReadOnlySpan<byte> bytes)
    {
        NoteAccess(cpu, address, bytes.Length, isWrite: true);
        machine.Memory.Write(address, bytes);
        foreach (Watchpoint watchpoint in machine.Faults.Watchpoints)
        {
            Trips(watchpoint, cpu, address, bytes.Length, isWrite: true);
        }
    }

    public uint ReadDword(Processor cpu, ulong address) =>
        StagingMailbox.At(machine, address) is { } mailbox
            ? mailbox.Read(address - mailbox.Address)
            : Dwords.Read(Read(cpu, address, sizeof(uint)).Span, 0);

    public void WriteDword(Processor cpu, ulong address, uint value)
    {
        if (StagingMailbox.At(machine, address) is { } mailbox)
        {
            mailbox.Write(address - mailbox.Address, value);
            return;
        }

        Span<byte> bytes = stackalloc byte[sizeof(uint)];
        Dwords.Write(bytes, 0, value);
        Write(cpu, address, bytes);
    }

    public void NoteAccess(Processor cpu, ulong address, int length, bool isWrite)
    {
        foreach (MachineObserver observer in machine.Observers)
        {
            observer.MemoryAccessed(cpu, address, length, isWrite);
        }
    }

    private bool Trips(Watchpoint watchpoint, Processor cpu, ulong address, int length, bool isWrite)
    {
        if (!watchpoint.IsActive(machine.Stage) || !watchpoint.Overlaps(address, length))
        {
            return false;
        }

        machine.Report(machine.Scheduler.Locate(MonitorFindings.WatchpointHit(watchpoint, isWrite)), cpu);
        return true;
    }
}
