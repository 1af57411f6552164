using System.Collections.Immutable;
using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>
/// What the firmware keeps from one step to the next. It holds no reference to a machine, so a shallow copy forks it.
/// </summary>
internal sealed record FirmwareState
{
    public bool HasPermanentMemory { get; set; }

    public bool HasResumed { get; set; }

    public ImmutableArray<Hob> Hobs { get; set; } = [];

    /// <summary>The PPIs that were installed when PEI ended.</summary>
    public ImmutableArray<PpiId> Ppis { get; set; } = [];

    // The two PPIs that outlive PEI. Each call is handed its services, so they need no machine either.
    public IShadowMicrocodePpi? Shadow { get; set; }

    public IMicrocodeRuntimePpi? Runtime { get; set; }

    /// <summary>What it takes to call the binaries after PEI; null if there are none, or their memory is gone.</summary>
    public BinaryHandOff? Binaries { get; set; }

    /// <summary>The binary whose MP services own the APs, if one does.</summary>
    public string? MpServicesOwner { get; set; }

    /// <summary>Whose code made each of the machine's loads. It is kept only in a boot that has binaries.</summary>
    public ImmutableList<string> Loaders { get; set; } = [];

    /// <summary>How many processors MP services know of. Those plugged in and not yet added come after them.</summary>
    public int ProcessorCount { get; set; }

    public ImmutableHashSet<int> Unhealthy { get; set; } = [];

    public ImmutableHashSet<int> HotAdded { get; set; } = [];

    /// <summary>How many processors SMM has room for.</summary>
    public int ProcessorHandles { get; init; } = MachineSpec.MaxProcessors;

    public int ProcessorsInUse { get; set; }

    /// <summary>Who becomes the BSP at the next SMI.</summary>
    public int? PendingBsp { get; set; }

    public ImmutableDictionary<int, ExceptionHandler> ExceptionHandlers { get; set; } =
        ImmutableDictionary<int, ExceptionHandler>.Empty;

    public ImmutableArray<MonitorResource> MonitorResources { get; set; } = [];

    /// <summary>Whether a processor is the firmware's to manage: there since power-on or hot-added, and not removed.</summary>
    public bool IsManaged(Processor cpu) =>
        cpu.IsPresent && (cpu.Location.Package < cpu.Machine.Spec.Packages.Count || HotAdded.Contains(cpu.Number));

    /// <summary>Makes a processor known to MP services, and enables it if it passes its self-test.</summary>
    public void Admit(Processor cpu)
    {
        ProcessorCount = Math.Max(ProcessorCount, cpu.Number + 1);
        ProcessorsInUse++;
        cpu.IsEnabled = true;
        if (cpu.Machine.Faults.Has(ProcessorFaultKind.FailsSelfTest, cpu))
        {
            Unhealthy = Unhealthy.Add(cpu.Number);
            cpu.IsEnabled = cpu.IsBsp;
        }
    }

    public T? FindHob<T>()
        where T : Hob => Hobs.OfType<T>().LastOrDefault();
}
