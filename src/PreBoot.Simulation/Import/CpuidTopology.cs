using System.Numerics;
using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>A processor's place, from its APIC id and the widths of that id's fields.</summary>
/// <param name="ApicId">Its own.</param>
/// <param name="Package">Equal for the processors of a package.</param>
/// <param name="Core">Equal for the threads of a core.</param>
/// <param name="PackageSize">How many processors the package has, where CPUID gives a count and not just a bound.</param>
internal readonly record struct CpuidTopology(uint ApicId, uint Package, uint Core, int? PackageSize)
{
    private const uint MultiThreadBit = 1u << 28;
    private const uint AmdTopologyBit = 1u << 22;

    public static CpuidTopology Of(DumpedProcessor cpuid, int number) =>
        FromLevels(cpuid, 0x1F) ?? FromLevels(cpuid, 0xB)

        // Before Hyper-Threading, a package held one processor, and leaf 1 had no APIC id.
        ?? ((cpuid[1].Edx & MultiThreadBit) == 0 ? Split((uint)number, 0, 0, packageSize: 1)
            : cpuid.IsIntel ? FromOldIntel(cpuid)
            : FromOldAmd(cpuid));

    // Each subleaf is one level, from the thread up. Its shift gives the id of the level above.
    private static CpuidTopology? FromLevels(DumpedProcessor cpuid, uint leaf)
    {
        uint levels = 0;
        while (((cpuid[leaf, levels].Ecx >> 8) & 0xFF) != 0)
        {
            levels++;
        }

        if (cpuid[0].Eax < leaf || levels < 2)
        {
            return null;
        }

        CpuidResult top = cpuid[leaf, levels - 1];
        return Split(cpuid[leaf].Edx, (int)cpuid[leaf].Eax & 0x1F, (int)top.Eax & 0x1F, (ushort)top.Ebx);
    }

    private static CpuidTopology FromOldIntel(DumpedProcessor cpuid)
    {
        int packageBits = BitsFor((cpuid[1].Ebx >> 16) & 0xFF);
        int coreBits = cpuid[0].Eax >= 4 ? BitsFor((cpuid[4].Eax >> 26) + 1) : 0;
        return Split(cpuid[1].Ebx >> 24, Math.Max(packageBits - coreBits, 0), packageBits, packageSize: null);
    }

    // The two cores of a family 15h compute unit share an update engine, and count as its threads here.
    private static CpuidTopology FromOldAmd(DumpedProcessor cpuid)
    {
        uint sizes = cpuid[0x8000_0008].Ecx;
        uint count = (sizes & 0xFF) + 1;
        CpuidResult? extended = (cpuid[0x8000_0001].Ecx & AmdTopologyBit) != 0 && cpuid[0x8000_001E] != default
            ? cpuid[0x8000_001E]
            : null;
        return Split(
            extended?.Eax ?? cpuid[1].Ebx >> 24,
            BitsFor(((extended?.Ebx >> 8) & 0xFF) + 1 ?? 1),
            ((sizes >> 12) & 0xF) is not 0 and uint bits ? (int)bits : BitsFor(count),
            (int)count);
    }

    private static CpuidTopology Split(uint apicId, int threadBits, int packageBits, int? packageSize) =>
        new(apicId, apicId >> packageBits, apicId >> threadBits, packageSize);

    private static int BitsFor(uint count) => BitOperations.Log2(BitOperations.RoundUpToPowerOf2(count));
}
