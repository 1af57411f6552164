using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>What a dump or a running kernel tells of one real logical processor. What it does not tell is null.</summary>
/// <param name="Number">Its number in the source.</param>
/// <param name="VendorId">The twelve characters of CPUID leaf 0.</param>
/// <param name="Signature">Its CPUID signature.</param>
internal sealed record ObservedProcessor(int Number, string VendorId, CpuSignature Signature)
{
    public Vendor? Vendor => VendorOf(VendorId);

    public string? Brand { get; init; }

    public int? PlatformId { get; init; }

    public uint? Revision { get; init; }

    public uint? Package { get; init; }

    /// <summary>Equal for the threads of one core, within a package.</summary>
    public uint? Core { get; init; }

    /// <summary>How many processors its package is said to have.</summary>
    public int? PackageSize { get; init; }

    public CoreType Type { get; init; }

    public IReadOnlyList<CpuidLeaf> Leaves { get; init; } = [];

    /// <summary>Whether a hypervisor was in between, which may have made up the rest.</summary>
    public bool IsVirtual { get; init; }

    public static Vendor? VendorOf(string vendorId) =>
        Enum.GetValues<Vendor>().Where(vendor => vendorId.Equals(vendor.CpuidName, StringComparison.OrdinalIgnoreCase))
            .Cast<Vendor?>().FirstOrDefault();
}
