using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads packages, and counts them so that later numbers can be checked.</summary>
internal sealed class PackageReader(Vendor vendor)
{
    public const int MaxCores = 4096;
    public const int MaxThreadsPerCore = 8;
    public const int MaxPackages = 8192;

    private const int GraniteRapidsModel = 0xAD;

    private int processorCount;
    private int packageCount;

    /// <summary>Reads one table, which with <c>count</c> stands for several packages.</summary>
    public IEnumerable<PackageSpec> Read(TomlTable table)
    {
        int count = table["count"]?.AsInt(1, MaxPackages) ?? 1;
        CpuSignature signature = table.Require("signature", "signature = 0x000506e3, from CPUID leaf 1").AsSignature();
        uint revision = table.Require("revision", "revision = 0xc2, the one at reset").AsDword();
        bool stagesByDefault = vendor == Vendor.Intel && signature is { Family: 6, Model: GraniteRapidsModel };
        var package = new PackageSpec(signature, revision, ReadCores(table))
        {
            PlatformId = IntelOnly(table["platform-id"], 0L)?.AsInt(0, 7) ?? 0,
            HasStaging = IntelOnly(table["staging"], false)?.AsBoolean() ?? stagesByDefault,
            CpuidLeaves = table.ReadEach("cpuid", ReadLeaf),
        };

        long total = processorCount + (count * package.CoreGroups.Sum(group => (long)group.Cores * group.ThreadsPerCore));
        if (total > MachineSpec.MaxProcessors || packageCount + count > MaxPackages)
        {
            throw MachineFileErrors.Contradiction(
                table.Location,
                "the machine is too large",
                $"With this table it has {total} processors in {packageCount + count} packages; "
                    + $"the limits are {MachineSpec.MaxProcessors} and {MaxPackages}.",
                "Lower count, cores or threads-per-core.");
        }

        (processorCount, packageCount) = ((int)total, packageCount + count);
        return Enumerable.Repeat(package, count);
    }

    public int ReadProcessorNumber(TomlValue value) => value.AsInt(0, processorCount - 1);

    public int ReadPackageNumber(TomlValue value) => value.AsInt(0, packageCount - 1);

    private static List<CoreGroup> ReadCores(TomlTable table)
    {
        if (table["core-groups"] is not { } groups)
        {
            return [ReadGroup(table)];
        }

        groups.AsOneOrMore();
        return (table.Peek("cores") ?? table.Peek("threads-per-core")) is { } rival
            ? throw MachineFileErrors.Contradiction(
                rival.Location,
                $"both '{rival.Key}' and 'core-groups'",
                "Each describes all the package's cores.",
                "Keep one of them.")
            : table.ReadEach("core-groups", group => ReadGroup(group) with
            {
                Type = group["type"]?.AsChoice(("performance", CoreType.Performance), ("efficiency", CoreType.Efficiency))
                    ?? CoreType.Uniform,
            });
    }

    private static CoreGroup ReadGroup(TomlTable table) =>
        new(table.Require("cores", "cores = 4").AsInt(1, MaxCores), table["threads-per-core"]?.AsInt(1, MaxThreadsPerCore) ?? 1);

    private static CpuidLeaf ReadLeaf(TomlTable table)
    {
        uint Optional(string key) => table[key]?.AsDword() ?? 0;

        uint leaf = table.Require("leaf", "leaf = 7").AsDword(), subleaf = Optional("subleaf");
        var value = new CpuidResult(Optional("eax"), Optional("ebx"), Optional("ecx"), Optional("edx"));
        return new CpuidLeaf(leaf, subleaf, value) { FromRevision = Optional("from-revision") };
    }

    private TomlValue? IntelOnly(TomlValue? value, object harmless) =>
        value is null || vendor == Vendor.Intel || harmless.Equals(value.Content)
            ? value
            : throw MachineFileErrors.Contradiction(
                value.Location,
                $"'{value.Key}' on an AMD machine",
                "Only Intel processors have it.",
                "Remove the key, or correct the vendor.");
}
