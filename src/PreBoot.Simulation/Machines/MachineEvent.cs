using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Something that happens to a machine after boot.</summary>
public abstract record MachineEvent
{
    private protected MachineEvent()
    {
    }
}

/// <summary>An AP becomes the BSP. The old one stays enabled.</summary>
/// <param name="Processor">Its number.</param>
public sealed record SwitchBsp(int Processor) : MachineEvent;

/// <summary>A package is plugged in, added through SMM, brought to its revision, and handed to the kernel.</summary>
/// <param name="Package">The package.</param>
public sealed record HotAdd(PackageSpec Package) : MachineEvent;

/// <summary>A package is removed through SMM.</summary>
/// <param name="Package">Its number.</param>
public sealed record HotRemove(int Package) : MachineEvent;

/// <summary>An AP is disabled. To a running kernel it is then offline.</summary>
/// <param name="Processor">Its number.</param>
public sealed record DisableAp(int Processor) : MachineEvent;

/// <summary>An AP is enabled, and catches up on the updates that it missed.</summary>
/// <param name="Processor">Its number.</param>
public sealed record EnableAp(int Processor) : MachineEvent;

/// <summary>The machine sleeps in S3 and wakes. Revisions fall back to their reset values, and must be restored.</summary>
public sealed record S3Resume : MachineEvent;

/// <summary>The running kernel loads newer microcode.</summary>
public sealed record LateLoad : MachineEvent
{
    private readonly Lazy<PatchSet> microcode;

    /// <summary>Describes a late load of some patches.</summary>
    public LateLoad(PatchSet microcode)
        : this(new Lazy<PatchSet>(microcode))
    {
    }

    internal LateLoad(Lazy<PatchSet> microcode) => this.microcode = microcode;

    /// <summary>What the kernel chooses from.</summary>
    public PatchSet Microcode => microcode.Value;

    /// <summary>
    /// Whether Linux refuses an unsafe update instead of tainting itself, as with <c>microcode.force_minrev=1</c>.
    /// </summary>
    public bool ForceMinimumRevision { get; init; }

    internal LateSource? Source { get; init; }

    internal Location? Location { get; init; }
}
