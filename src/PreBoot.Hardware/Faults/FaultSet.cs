using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>The faults injected into one machine.</summary>
internal sealed class FaultSet
{
    private ProcessorFault[] processorFaults = [];
    private StagingFault[] stagingFaults = [];

    // Each counts down to the allocation that it fails.
    private AllocationFault[] allocationFaults = [];

    public Watchpoint[] Watchpoints { get; private set; } = [];

    public void Add(Fault fault, Machine machine)
    {
        switch (fault)
        {
            case ProcessorFault processor:
                processorFaults = [.. processorFaults, processor];
                break;
            case StagingFault staging:
                stagingFaults = [.. stagingFaults, staging];
                break;
            case AllocationFault allocation:
                allocationFaults = [.. allocationFaults, allocation];
                break;
            case Watchpoint watchpoint:
                Watchpoints = [.. Watchpoints, watchpoint];
                break;
            case FlashFault flash:
                machine.Memory.Flash = Damage(machine.Memory.Flash, flash);
                break;
        }
    }

    public bool Has(ProcessorFaultKind kind, Processor cpu)
    {
        foreach (ProcessorFault fault in processorFaults)
        {
            if (fault.Kind == kind && fault.Processor == cpu.Number && fault.IsActive(cpu.Machine.Stage))
            {
                return true;
            }
        }

        return false;
    }

    public bool Has(StagingFaultKind kind, int package, Stage stage) =>
        stagingFaults.Any(fault => fault.Kind == kind && (fault.Package ?? package) == package && fault.IsActive(stage));

    public bool FailsAllocation(string owner, Stage stage)
    {
        bool fails = false;
        foreach (ref AllocationFault fault in allocationFaults.AsSpan())
        {
            if (fault.IsActive(stage) && owner.Contains(fault.Owner ?? "", StringComparison.OrdinalIgnoreCase))
            {
                fault = fault with { Ordinal = fault.Ordinal - 1 };
                fails |= fault.Ordinal == 0;
            }
        }

        return fails;
    }

    public FaultSet Copy()
    {
        var copy = (FaultSet)MemberwiseClone();
        copy.allocationFaults = [.. allocationFaults];
        return copy;
    }

    private static FlashRom Damage(FlashRom rom, FlashFault fault)
    {
        IEnumerable<ulong> starts = fault.InPatchFor is { } signature
            ? from found in rom.Patches
              where found.Patch.HasSignature(signature) && fault.Offset < found.Patch.Size
              select found.Address
            : [rom.Start];
        FlashRom damaged = rom;
        foreach (ulong start in starts)
        {
            damaged = damaged.WithFlippedBits(start + (ulong)fault.Offset, fault.Bits);
        }

        return damaged != rom ? damaged : throw new PreBootException(MonitorFindings.NothingToDamage(fault));
    }
}
