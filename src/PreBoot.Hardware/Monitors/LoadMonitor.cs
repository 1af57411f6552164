using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Catches loads that break the manual's rules, though they often work.</summary>
internal sealed class LoadMonitor(Machine machine) : MachineObserver
{
    public override void LoadStarting(Processor cpu, ulong address)
    {
        if (cpu.Engine.LoadsUnderWay > 0)
        {
            machine.Report(machine.Scheduler.Locate(MonitorFindings.ConcurrentLoad(machine.Spec.UpdateScope)), cpu);
        }

        if (cpu.Identity.Vendor == Vendor.Intel && address % 16 != 0)
        {
            machine.Report(machine.Scheduler.Locate(MonitorFindings.MisalignedPatch(address)), cpu);
        }
    }
}
