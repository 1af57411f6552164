using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>What an SMI handler can use, until it returns.</summary>
public sealed class SmmServices
{
    internal SmmServices(Processor cpu, SmmCpuService cpuService, SmmMonitorService monitor) =>
        (Cpu, CpuService, Monitor) = (cpu, cpuService, monitor);

    /// <summary>The BSP, on which the handler runs.</summary>
    public Processor Cpu { get; }

    /// <summary>Hot-plug, BSP switching and exception handlers.</summary>
    public SmmCpuService CpuService { get; }

    /// <summary>The list of resources that the SMM transfer monitor leaves to the firmware.</summary>
    public SmmMonitorService Monitor { get; }
}
