using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>The processor in one socket.</summary>
/// <param name="Signature">Its CPUID signature.</param>
/// <param name="Revision">Its microcode revision at reset.</param>
/// <param name="CoreGroups">Its cores: one group, or several on a hybrid part.</param>
public sealed record PackageSpec(CpuSignature Signature, uint Revision, IReadOnlyList<CoreGroup> CoreGroups)
{
    /// <summary>Describes a package whose cores are all alike.</summary>
    public PackageSpec(uint signature, uint revision, int cores, int threadsPerCore)
        : this(new CpuSignature(signature), revision, [new CoreGroup(cores, threadsPerCore)])
    {
    }

    /// <summary>The Intel platform id, from 0 to 7.</summary>
    public int PlatformId { get; init; }

    /// <summary>Whether it has Intel's mailbox for staging a patch before a late load.</summary>
    public bool HasStaging { get; init; }

    /// <summary>
    /// CPUID leaves that replace the model's own. The signature and APIC ids in them still follow the topology.
    /// </summary>
    public IReadOnlyList<CpuidLeaf> CpuidLeaves { get; init; } = [];

    /// <summary>How many processors it has.</summary>
    public int ProcessorCount => CoreGroups.Sum(group => group.Cores * group.ThreadsPerCore);

    internal int CoreCount => CoreGroups.Sum(group => group.Cores);

    internal int MaxThreadsPerCore => CoreGroups.Max(group => group.ThreadsPerCore);
}

/// <summary>Cores of one kind.</summary>
/// <param name="Cores">How many.</param>
/// <param name="ThreadsPerCore">How many processors each has.</param>
/// <param name="Type">Their kind, on a hybrid part.</param>
public sealed record CoreGroup(int Cores, int ThreadsPerCore, CoreType Type = CoreType.Uniform);

/// <summary>The kind of a core. The values are those of CPUID leaf 0x1A.</summary>
public enum CoreType
{
    /// <summary>The part is not hybrid.</summary>
    Uniform = 0,

    /// <summary>An efficiency core.</summary>
    Efficiency = 0x20,

    /// <summary>A performance core.</summary>
    Performance = 0x40,
}
