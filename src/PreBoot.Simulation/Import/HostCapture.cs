using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>Adds to what the kernel publishes of each processor: the kind of its core, and on request its CPUID leaves.</summary>
internal static class HostCapture
{
    private const uint Extended = 0x8000_0000;
    private const uint MaxLeavesInRange = 0x100;
    private const uint MaxSubleaves = 64;

    public static List<ObservedProcessor> Read(LinuxHost host, bool readLeaves)
    {
        // Only a hybrid part has these two lists.
        Predicate<int> isEfficient = ReadList(host, "/sys/devices/cpu_atom/cpus");
        Predicate<int> isFast = ReadList(host, "/sys/devices/cpu_core/cpus");
        HashSet<uint?> packages = [];
        return host.ReadProcessors().ConvertAll(cpu => cpu with
        {
            Type = isEfficient(cpu.Number) ? CoreType.Efficiency : isFast(cpu.Number) ? CoreType.Performance : CoreType.Uniform,
            Leaves = readLeaves && packages.Add(cpu.Package) ? [.. ReadLeaves(host, cpu)] : [],
        });
    }

    // Such as "0-7,12".
    private static Predicate<int> ReadList(LinuxHost host, string path)
    {
        string[][] ranges = [.. (host.ReadText(path) ?? "").Split(',').Select(range => range.Split('-'))];
        return cpu =>
            Array.Exists(ranges, ends => cpu >= ProcCpuinfo.ParseNumber(ends[0]) && cpu <= ProcCpuinfo.ParseNumber(ends[^1]));
    }

    private static IEnumerable<CpuidLeaf> ReadLeaves(LinuxHost host, ObservedProcessor cpu)
    {
        // Without the driver there is only the instruction, on whichever processor we happen to run.
        bool canExecute = host.CanExecuteCpuid && LinuxHost.ExecuteCpuid(1, 0).Eax == cpu.Signature.Value;
        CpuidResult? Ask(uint leaf, uint subleaf) =>
            host.ReadCpuid(cpu.Number, leaf, subleaf) ?? (canExecute ? LinuxHost.ExecuteCpuid(leaf, subleaf) : null);

        foreach (uint range in new[] { 0u, Extended })
        {
            uint? last = Ask(range, 0)?.Eax;
            for (uint leaf = range; leaf <= last && leaf < range + MaxLeavesInRange; leaf++)
            {
                for (uint subleaf = 0; Ask(leaf, subleaf) is { } value && Exists(leaf, subleaf, value); subleaf++)
                {
                    yield return new CpuidLeaf(leaf, subleaf, value);
                }
            }
        }
    }

    // Most leaves ignore ECX. Those that list the topology's levels echo it for ever, and end with a level of type 0.
    private static bool Exists(uint leaf, uint subleaf, CpuidResult value) => subleaf < MaxSubleaves && leaf switch
    {
        0xB or 0x1F or Extended + 0x26 => ((value.Ecx >> 8) & 0xFF) != 0,
        4 or 7 or 0xD or 0xF or 0x10 or 0x12 or 0x14 or 0x17 or 0x18 or 0x1B or 0x1D or 0x1E or 0x20 or 0x23 or 0x24 => true,
        Extended + 0x1D or Extended + 0x20 => true,
        _ => subleaf == 0,
    };
}
