namespace PreBoot.Firmware;

/// <summary>An entry in the SMM transfer monitor's resource list.</summary>
public abstract record MonitorResource
{
    private protected MonitorResource()
    {
    }

    /// <summary>The marker that ends a list.</summary>
    public static MonitorResource End { get; } = new EndMarker();

    internal abstract bool IsValid { get; }

    private sealed record EndMarker : MonitorResource
    {
        internal override bool IsValid => false;
    }
}

/// <summary>A range of some address space.</summary>
/// <param name="Space">Which.</param>
/// <param name="Base">Its first address, port or register.</param>
/// <param name="Length">Its length.</param>
/// <param name="Access">What is allowed, or for trapped I/O what traps. Plain I/O has none.</param>
public sealed record RangeResource(ResourceSpace Space, ulong Base, ulong Length, ResourceAccess Access = ResourceAccess.None)
    : MonitorResource
{
    /// <summary>For PCI configuration space, the bus, device and function, as in a routing id.</summary>
    public ushort PciFunction { get; init; }

    internal UInt128 Limit => (UInt128)Base + Length;

    internal override bool IsValid => Length > 0 && Space switch
    {
        ResourceSpace.Memory or ResourceSpace.Mmio =>
            Fits(UInt128.One << 64, ResourceAccess.Read | ResourceAccess.Write | ResourceAccess.Execute),
        ResourceSpace.Io => Fits(0x10000, ResourceAccess.None),
        ResourceSpace.TrappedIo => Fits(0x10000, ResourceAccess.Read | ResourceAccess.Write),
        ResourceSpace.PciConfiguration => Fits(0x1000, ResourceAccess.Read | ResourceAccess.Write),
        _ => false,
    };

    internal bool IsLike(RangeResource other) => (Space, Access, PciFunction) == (other.Space, other.Access, other.PciFunction);

    internal RangeResource Spanning(UInt128 start, UInt128 limit) =>
        this with { Base = (ulong)start, Length = (ulong)UInt128.Min(limit - start, ulong.MaxValue) };

    private bool Fits(UInt128 spaceSize, ResourceAccess allowed) => Limit <= spaceSize && (Access & ~allowed) == 0;
}

/// <summary>Bits of an MSR.</summary>
/// <param name="Msr">The register.</param>
/// <param name="ReadMask">The bits that may be read.</param>
/// <param name="WriteMask">The bits that may be written.</param>
public sealed record MsrResource(Hardware.Msr Msr, ulong ReadMask, ulong WriteMask) : MonitorResource
{
    internal override bool IsValid => true;
}

/// <summary>The address spaces that the monitor guards.</summary>
public enum ResourceSpace
{
    /// <summary>RAM.</summary>
    Memory,

    /// <summary>Memory-mapped I/O.</summary>
    Mmio,

    /// <summary>I/O ports.</summary>
    Io,

    /// <summary>I/O ports whose use raises an SMI.</summary>
    TrappedIo,

    /// <summary>The 4 KiB of one PCI function.</summary>
    PciConfiguration,
}

/// <summary>Kinds of access to a range.</summary>
[Flags]
public enum ResourceAccess
{
    /// <summary>None.</summary>
    None = 0,

    /// <summary>Reads, or IN.</summary>
    Read = 1,

    /// <summary>Writes, or OUT.</summary>
    Write = 2,

    /// <summary>Instruction fetches.</summary>
    Execute = 4,
}
