using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The CPUID leaves of one processor in a dump.</summary>
/// <param name="start">The line of its leaf 0.</param>
internal sealed class DumpedProcessor(Location start)
{
    private const uint FirstBrandLeaf = 0x8000_0002;
    private const uint HybridBit = 1u << 15;

    private readonly Dictionary<(uint Leaf, uint Subleaf), CpuidResult> leaves = [];
    private (uint Leaf, uint Subleaf)? previous;

    /// <summary>The package and core that the dump names, if it does.</summary>
    public (uint Package, uint Core)? StatedPlace { get; init; }

    public int LeafCount => leaves.Count;

    public bool IsIntel => ObservedProcessor.VendorOf(this[0].VendorId) == Vendor.Intel;

    /// <summary>Zero if the dump lacks it.</summary>
    public CpuidResult this[uint leaf, uint subleaf = 0] => leaves.GetValueOrDefault((leaf, subleaf));

    public void Add(uint leaf, uint? subleaf, CpuidResult value)
    {
        // Old dumps repeat a leaf without numbering the subleaves. Only those that have no gaps can be counted.
        subleaf ??= leaf is 4 or 0xB or 0x1F or 0x8000_001D && previous?.Leaf == leaf ? previous.Value.Subleaf + 1 : 0;
        previous = (leaf, subleaf.Value);
        leaves.TryAdd(previous.Value, value);
    }

    /// <param name="number">Its place in the dump.</param>
    /// <param name="topology">Its place in the machine, if CPUID can be trusted with that.</param>
    /// <param name="platformMsr">MSR 0x17, if the dump has it.</param>
    /// <param name="revisionMsr">MSR 0x8B, likewise.</param>
    public ObservedProcessor Decode(int number, CpuidTopology? topology, ulong? platformMsr, ulong? revisionMsr)
    {
        if (this[1].Eax == 0)
        {
            throw ImportFindings.Damaged(start, "The processor that begins here has no signature in CPUID leaf 1.");
        }

        var type = (CoreType)(this[0x1A].Eax >> 24);
        return new ObservedProcessor(number, this[0].VendorId, new CpuSignature(this[1].Eax))
        {
            Brand = ReadBrand(),
            PlatformId = IsIntel ? PlatformIdField.Decode(platformMsr) : null,
            Revision = (uint?)(IsIntel ? revisionMsr >> 32 : revisionMsr),
            Package = topology?.Package ?? StatedPlace?.Package,
            Core = topology?.Core ?? StatedPlace?.Core,
            PackageSize = topology?.PackageSize,
            Type = (this[7].Edx & HybridBit) != 0 && Enum.IsDefined(type) ? type : CoreType.Uniform,
            IsVirtual = (this[1].Ecx & CpuidModel.HypervisorBit) != 0,
            Leaves = [.. leaves.Select(entry => new CpuidLeaf(entry.Key.Leaf, entry.Key.Subleaf, entry.Value))],
        };
    }

    private string ReadBrand() => string.Concat(
        from part in Enumerable.Range(0, 3)
        let value = this[FirstBrandLeaf + (uint)part]
        select CpuidText.Decode(value.Eax, value.Ebx, value.Ecx, value.Edx)).Split('\0')[0];
}
