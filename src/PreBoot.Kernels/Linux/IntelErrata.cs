using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The updates that Linux refuses for an erratum: revision_is_safe() and is_blacklisted() in its intel.c.</summary>
internal static class IntelErrata
{
    public const uint Gnr98Revision = 0x0100_0405;

    private const uint GraniteRapids = 0xa06d1, Gnr98Platforms = 0x95;
    private const uint BroadwellServer = 0x406f1, Bdf90Revision = 0x0b00_0021;
    private const long Bdf90CachePerCore = 2560 << 10;
    private const uint CacheLeaf = 4, LastLevelSubleaf = 3;

    public static bool IsGnr98(CpuIdentity cpu, uint running, uint revision) =>
        cpu.Signature.Value == GraniteRapids && (Gnr98Platforms & (1u << cpu.PlatformId)) != 0
        && running < Gnr98Revision && revision > Gnr98Revision;

    /// <summary>The refusal of any late load for erratum BDF90. A machine that states no cache is taken to be affected.</summary>
    public static Finding? CheckBdf90(Processor cpu, uint running)
    {
        if (cpu.Identity.Signature.Value != BroadwellServer || running >= Bdf90Revision)
        {
            return null;
        }

        PackageSpec package = cpu.Package.Spec;
        CpuidLeaf? cache = package.CpuidLeaves.FirstOrDefault(leaf => leaf is { Leaf: CacheLeaf, Subleaf: LastLevelSubleaf });
        return cache is not null && SizeOf(cache.Value) / package.CoreCount <= Bdf90CachePerCore
            ? null
            : LateFindings.Bdf90(Bdf90Revision, isCacheKnown: cache is not null);
    }

    /// <summary>Ways, partitions, line size and sets, each less one: CPUID leaf 4 in volume 2A of Intel's manual.</summary>
    private static long SizeOf(CpuidResult cache)
    {
        long ways = (cache.Ebx >> 22) + 1, partitions = ((cache.Ebx >> 12) & 0x3FF) + 1, line = (cache.Ebx & 0xFFF) + 1;
        return ways * partitions * line * (cache.Ecx + 1L);
    }
}
