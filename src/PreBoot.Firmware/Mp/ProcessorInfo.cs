using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>EFI_PROCESSOR_INFORMATION.</summary>
/// <param name="ApicId">The processor's APIC id.</param>
/// <param name="Status">Its role and state.</param>
/// <param name="Location">Its package, core and thread.</param>
/// <param name="Extended">Its place in six levels, if that was asked for.</param>
public sealed record ProcessorInfo(uint ApicId, ProcessorStatus Status, ProcessorLocation Location, ExtendedLocation? Extended)
{
    /// <summary>CPU_V2_EXTENDED_TOPOLOGY: the bit in a processor number that asks for <see cref="Extended"/>.</summary>
    public const int ExtendedTopology = 1 << 24;
}

/// <summary>EFI_CPU_PHYSICAL_LOCATION2. The model has one die, tile and module in each package.</summary>
/// <param name="Package">The package.</param>
/// <param name="Die">The die in the package.</param>
/// <param name="Tile">The tile in the die.</param>
/// <param name="Module">The module in the tile.</param>
/// <param name="Core">The core in the module.</param>
/// <param name="Thread">The thread in the core.</param>
public readonly record struct ExtendedLocation(int Package, int Die, int Tile, int Module, int Core, int Thread);

/// <summary>The StatusFlag of a processor.</summary>
[Flags]
public enum ProcessorStatus
{
    /// <summary>A disabled, unhealthy AP.</summary>
    None = 0,

    /// <summary>It is the BSP.</summary>
    Bsp = 1,

    /// <summary>It is given work.</summary>
    Enabled = 2,

    /// <summary>It passed its self-test, or was declared healthy since.</summary>
    Healthy = 4,
}
