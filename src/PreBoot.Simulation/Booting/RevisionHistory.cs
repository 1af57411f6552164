using System.Collections.Immutable;
using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>The revision of every processor after each stage, read from the machine.</summary>
internal sealed class RevisionHistory(ImmutableArray<(string Stage, uint[] Revisions)> snapshots)
{
    public static RevisionHistory Empty { get; } = new([]);

    public IReadOnlyList<string> Stages => [.. snapshots.Select(snapshot => snapshot.Stage)];

    public RevisionHistory After(string stage, Machine machine) =>
        new(snapshots.Add((stage, [.. machine.Processors.Select(cpu => cpu.Revision)])));

    /// <summary>Adds a stage only if some processor's revision is not what the history says.</summary>
    public RevisionHistory AfterAnyChange(string stage, Machine machine)
    {
        if (machine.Processors.All(cpu => cpu.Revision == (Find(snapshots.Length - 1, cpu.Number) ?? cpu.ResetRevision)))
        {
            return this;
        }

        // Hot-adds in a row share one stage, or a table would get a column for each package.
        bool continuesLast = snapshots is [.., var last] && last.Stage == stage
            && last.Revisions.Length < machine.Processors.Count;
        return new RevisionHistory(continuesLast ? snapshots[..^1] : snapshots).After(stage, machine);
    }

    /// <summary>A processor's revision after each stage; null while it was not yet there.</summary>
    public uint?[] Of(int processor) => [.. Enumerable.Range(0, snapshots.Length).Select(stage => Find(stage, processor))];

    public bool AreAlike(int first, int second)
    {
        for (int stage = 0; stage < snapshots.Length; stage++)
        {
            if (Find(stage, first) != Find(stage, second))
            {
                return false;
            }
        }

        return true;
    }

    private uint? Find(int stage, int processor) =>
        stage >= 0 && processor < snapshots[stage].Revisions.Length ? snapshots[stage].Revisions[processor] : null;
}
