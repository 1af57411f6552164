namespace PreBoot.Hardware;

/// <summary>Catches pointers that have outlived their memory.</summary>
internal sealed class StaleMemoryMonitor(Machine machine) : MachineObserver
{
    public override void MemoryAccessed(Processor cpu, ulong address, int length, bool isWrite)
    {
        if (machine.Memory.FindFreed(address, length) is { } region)
        {
            machine.Report(machine.Scheduler.Locate(MonitorFindings.StaleMemory(region, isWrite)), cpu);
        }
    }
}
