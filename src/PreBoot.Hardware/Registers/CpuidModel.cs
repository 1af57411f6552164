using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Answers CPUID from a package's stated leaves, or else from its topology. Other leaves are zero.</summary>
internal static class CpuidModel
{
    public const uint HypervisorBit = 1u << 31;
    public const uint TscLeaf = 0x15;
    public const int PhysicalAddressBits = 39;

    private const uint Extended = 0x8000_0000;
    private const uint AmdTopology = Extended + 0x1E;

    // FPU, TSC, MSR, PAE, CX8, APIC, MTRR, CMOV, PAT, FXSR, SSE, SSE2 and HTT; SSE3, MONITOR and x2APIC.
    private const uint BaselineEdx = 0x1701_9371;
    private const uint BaselineEcx = 0x0020_0009;

    // NX, 1 GiB pages and long mode.
    private const uint ExtendedEdx = 0x2410_0000;
    private const uint MonitorLineSize = 64;
    private const uint AddressSizes = (48 << 8) | PhysicalAddressBits;

    private const uint HybridBit = 1u << 15;
    private const uint ArchCapabilitiesBit = 1u << 29;

    public static CpuidResult Answer(Processor cpu, uint leaf, uint subleaf)
    {
        CpuidResult result = FindStated(cpu, leaf, subleaf)?.Value ?? Default(cpu, leaf, subleaf);
        ApicLayout layout = cpu.Package.Layout;
        return leaf switch
        {
            1 => result with
            {
                Eax = cpu.Identity.Signature.Value,
                Ebx = (cpu.ApicId << 24) | ((uint)Math.Min(1 << layout.PackageShift, 0xFF) << 16) | (result.Ebx & 0xFFFF),
            },
            0xB or 0x1F => subleaf switch
            {
                0 => new((uint)layout.ThreadBits, (uint)cpu.Group.ThreadsPerCore, 0x100, cpu.ApicId),
                1 => new((uint)layout.PackageShift, (uint)cpu.Package.Processors.Count, 0x201, cpu.ApicId),
                _ => new(0, 0, subleaf & 0xFF, cpu.ApicId),
            },
            0x1A when cpu.Group.Type != CoreType.Uniform =>
                result with { Eax = ((uint)cpu.Group.Type << 24) | (result.Eax & 0xFFFFFF) },
            AmdTopology when cpu.Identity.Vendor == Vendor.Amd => new(
                Eax: cpu.ApicId,
                Ebx: (uint)(((cpu.Group.ThreadsPerCore - 1) << 8) | (cpu.Location.Core & 0xFF)),
                Ecx: (uint)cpu.Location.Package,
                Edx: 0),
            _ => result,
        };
    }

    private static CpuidLeaf? FindStated(Processor cpu, uint leaf, uint subleaf)
    {
        CpuidLeaf? best = null;
        IReadOnlyList<CpuidLeaf> leaves = cpu.Package.Spec.CpuidLeaves;
        for (int index = 0; index < leaves.Count; index++)
        {
            CpuidLeaf entry = leaves[index];
            if (entry.Leaf == leaf && entry.Subleaf == subleaf && entry.FromRevision <= cpu.Revision
                && entry.FromRevision >= (best?.FromRevision ?? 0))
            {
                best = entry;
            }
        }

        return best;
    }

    private static CpuidResult Default(Processor cpu, uint leaf, uint subleaf)
    {
        Vendor vendor = cpu.Identity.Vendor;
        return leaf switch
        {
            0 => WithVendor(vendor == Vendor.Intel ? 0x1Fu : 0x10u, vendor),
            1 => new(0, 0, BaselineEcx, BaselineEdx),
            5 => new(MonitorLineSize, MonitorLineSize, 0, 0),
            7 when subleaf == 0 && vendor == Vendor.Intel =>
                new(0, 0, 0, ArchCapabilitiesBit | (cpu.Group.Type == CoreType.Uniform ? 0 : HybridBit)),
            TscLeaf when vendor == Vendor.Intel => new(1, Clocks.TscTicksPerCrystalTick, Clocks.CrystalHertz, 0),
            Extended => vendor == Vendor.Amd ? WithVendor(AmdTopology, vendor) : new(Extended + 8, 0, 0, 0),
            Extended + 1 when vendor == Vendor.Amd => new(cpu.Identity.Signature.Value, 0, 0, ExtendedEdx),
            Extended + 1 => new(0, 0, 0, ExtendedEdx),
            Extended + 8 => new(AddressSizes, 0, 0, 0),
            _ => default,
        };
    }

    // The name runs through EBX, EDX and ECX, in that order.
    private static CpuidResult WithVendor(uint maxLeaf, Vendor vendor)
    {
        Span<byte> name = stackalloc byte[3 * sizeof(uint)];
        Encoding.ASCII.GetBytes(vendor.CpuidName, name);
        return new(maxLeaf, Dwords.Read(name, 0), Dwords.Read(name, 8), Dwords.Read(name, 4));
    }
}
