using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A package as it was observed. What the source did not give is null.</summary>
internal sealed record ObservedPackage(
    CpuSignature Signature, int? PlatformId, uint? Revision, IReadOnlyList<CoreGroup> CoreGroups)
{
    /// <summary>Those of its first processor.</summary>
    public IReadOnlyList<CpuidLeaf> Leaves { get; init; } = [];

    public bool IsLike(ObservedPackage other) =>
        (Signature, PlatformId, Revision) == (other.Signature, other.PlatformId, other.Revision)
        && CoreGroups.SequenceEqual(other.CoreGroups);
}

/// <summary>Sorts processors into packages and cores, and notes whatever had to be assumed.</summary>
internal sealed class PackageBuilder
{
    public List<Finding> Notes { get; } = [];

    /// <returns>The packages, in the order in which their first processors come.</returns>
    public List<ObservedPackage> Build(IReadOnlyList<ObservedProcessor> processors)
    {
        // Some virtual machines put every processor on core 0.
        if (processors.Any(cpu => cpu.Core is null)
            || processors.CountBy(cpu => (cpu.Package, cpu.Core)).Any(core => core.Value > PackageReader.MaxThreadsPerCore))
        {
            processors = [.. processors.Select((cpu, index) => cpu with { Core = (uint)index })];
            Notes.AddRange(processors.Count > 1 ? [ImportFindings.NoTopology()] : []);
        }

        List<ObservedPackage> packages = [];
        foreach (IGrouping<uint?, ObservedProcessor> socket in processors.GroupBy(cpu => cpu.Package))
        {
            List<List<ObservedProcessor>> kinds = [.. socket.GroupBy(cpu => cpu.Signature, (_, alike) => alike.ToList())];
            if (kinds.Count > 1)
            {
                Notes.Add(ImportFindings.Uneven(packages.Count, "signature", "it stands as several"));
            }

            kinds.ForEach(kind => packages.Add(Summarize(kind, packages.Count)));
        }

        ILookup<CpuSignature, ObservedPackage> donors =
            packages.Where(package => package.Revision is not null).ToLookup(package => package.Signature);
        return [.. packages.Select((package, number) => FillIn(package, number, donors[package.Signature].FirstOrDefault()))];
    }

    private static List<CoreGroup> GroupCores(List<ObservedProcessor> processors)
    {
        List<CoreGroup> groups = [];
        foreach (IGrouping<uint?, ObservedProcessor> threads in processors.GroupBy(cpu => cpu.Core))
        {
            var core = new CoreGroup(1, threads.Count(), threads.First().Type);
            if (groups is [.., var last] && last with { Cores = 1 } == core)
            {
                groups[^1] = last with { Cores = last.Cores + 1 };
            }
            else
            {
                groups.Add(core);
            }
        }

        return groups;
    }

    private ObservedPackage Summarize(List<ObservedProcessor> processors, int number)
    {
        ObservedProcessor first = processors[0];
        if (processors.Min(cpu => cpu.Revision) != processors.Max(cpu => cpu.Revision))
        {
            Notes.Add(ImportFindings.Uneven(number, "revision", "it has the lowest"));
        }

        if (first.PackageSize > processors.Count)
        {
            Notes.Add(ImportFindings.Partial(processors.Count, first.PackageSize.Value));
        }

        return new(
            first.Signature, processors.Min(cpu => cpu.PlatformId), processors.Min(cpu => cpu.Revision), GroupCores(processors))
        {
            Leaves = first.Leaves,
        };
    }

    // Older dumps hold the MSRs of just one processor.
    private ObservedPackage FillIn(ObservedPackage package, int number, ObservedPackage? donor)
    {
        if (package.Revision is not null || donor is null)
        {
            return package;
        }

        Notes.Add(ImportFindings.Borrowed(number));
        return package with { PlatformId = package.PlatformId ?? donor.PlatformId, Revision = donor.Revision };
    }
}
