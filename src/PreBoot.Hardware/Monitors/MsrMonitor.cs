using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Catches the other vendor's MSRs, and revisions read without the CPUID step.</summary>
internal sealed class MsrMonitor(Machine machine) : MachineObserver
{
    private readonly HashSet<int> withFreshLatch = [];

    public override void CpuidExecuted(Processor cpu, uint leaf) => withFreshLatch.Add(cpu.Number);

    public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start) => withFreshLatch.Remove(cpu.Number);

    public override void MsrAccessed(Processor cpu, MsrAccess access)
    {
        Vendor vendor = cpu.Identity.Vendor;
        if (access.Faulted)
        {
            ReportIfForeign(cpu, access.Msr);
        }
        else if (vendor == Vendor.Intel && access.Msr == Msr.BiosSignId)
        {
            if (access.IsWrite)
            {
                withFreshLatch.Remove(cpu.Number);
            }
            else if (!withFreshLatch.Contains(cpu.Number))
            {
                machine.Report(machine.Scheduler.Locate(MonitorFindings.RevisionWithoutCpuid()), cpu);
            }
        }
    }

    private void ReportIfForeign(Processor cpu, Msr msr)
    {
        Vendor vendor = cpu.Identity.Vendor;
        if (BuiltInMsrs.Find(msr, vendor) is null && Array.Find(BuiltInMsrs.All, other => other.Msr == msr) is { } foreign)
        {
            machine.Report(machine.Scheduler.Locate(MonitorFindings.ForeignMsr(foreign, vendor)), cpu);
        }
    }
}
