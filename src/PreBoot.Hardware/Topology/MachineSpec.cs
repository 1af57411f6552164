using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>The hardware of a machine at power-on.</summary>
/// <param name="Name">What reports call it.</param>
/// <param name="Vendor">Who made its processors.</param>
/// <param name="Packages">One entry for each populated socket.</param>
public sealed record MachineSpec(string Name, Vendor Vendor, IReadOnlyList<PackageSpec> Packages)
{
    /// <summary>The most processors that a machine may have, hot-added ones included.</summary>
    public static int MaxProcessors => 65_536;

    /// <summary>Which processors share an update engine, and so change revision together.</summary>
    public Scope UpdateScope { get; init; } = Scope.Core;

    /// <summary>How many bytes of permanent memory can be allocated at once, up to 2 GiB.</summary>
    public long MemorySize { get; init; } = PhysicalMemory.MaxSize;

    /// <summary>Further MSRs, beside those that microcode loading and processor start-up need.</summary>
    public IReadOnlyList<MsrDefinition> Msrs { get; init; } = [];

    /// <summary>Further ports, memory-mapped registers and PCI registers. They may not overlap each other.</summary>
    public IReadOnlyList<DeviceRegister> Registers { get; init; } = [];

    /// <summary>How many processors it has at power-on.</summary>
    public int ProcessorCount => Packages.Sum(package => package.ProcessorCount);

    /// <summary>Whether packages that share one update engine state different revisions at reset.</summary>
    internal bool HasConflictingRevisions => UpdateScope == Scope.Platform && Packages
        .GroupBy(package => (package.Signature, package.PlatformId), package => package.Revision)
        .Any(revisions => revisions.Distinct().Count() > 1);
}
