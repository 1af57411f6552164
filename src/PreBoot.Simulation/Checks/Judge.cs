using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>
/// Makes the report. It trusts no loader: revisions come from the processors, and attempts from the update engines.
/// </summary>
internal static class Judge
{
    public static BootReport Report(Evidence evidence)
    {
        Machine machine = evidence.Machine;
        var log = new FindingLog();
        foreach (Finding finding in evidence.Supplied.Findings.Concat(machine.Findings))
        {
            log.Add(finding);
        }

        CheckLoads(evidence, log);
        List<ProcessorGroup> groups = [.. Group(evidence).Select(alike => Examine(alike, evidence, log))];
        CheckAgreement(groups, log);

        IEnumerable<Finding> findings = evidence.RandomFault?.Excuse(log.ToList(), evidence) ?? log.ToList();
        findings = ExpectationCheck.Apply(evidence.Definition.Expectations, machine, [.. findings]);
        return new BootReport(evidence, groups, [.. findings.OrderByDescending(finding => finding.Severity)]);
    }

    private static void CheckLoads(Evidence evidence, FindingLog log)
    {
        IReadOnlyList<Processor> processors = evidence.Machine.Processors;
        var alike = evidence.Machine.Loads.GroupBy(
            load => (processors[load.Processor].Identity, load.Patch?.Revision, load.RevisionBefore, load.Result, load.Stage));
        foreach (var loads in alike)
        {
            LoadAttempt load = loads.First();
            IEnumerable<Finding> findings = load.Result != LoadResult.Accepted
                ? [CheckFindings.Rejected(load, loads.Key.Identity)]
                : UnsafeJump.BuiltIn.Concat(evidence.UnsafeJumps)
                    .Where(jump => jump.Covers(loads.Key.Identity.Signature, load.RevisionBefore, load.Patch!.Revision))
                    .Select(jump => CheckFindings.UnsafeJump(jump, load, loads.Key.Identity.Signature))
                    .Append(BuildFindings.CheckAsReleased(load.Patch!))
                    .OfType<Finding>();
            foreach (Finding finding in findings)
            {
                log.Add(finding with { Processors = [.. Affected(processors, [.. loads])] });
            }
        }
    }

    // A rejection is the writer's own. A load that took has moved every processor of its engine.
    private static IEnumerable<int> Affected(IReadOnlyList<Processor> processors, List<LoadAttempt> loads)
    {
        HashSet<UpdateEngine> engines = [.. loads.Select(load => processors[load.Processor].Engine)];
        return loads[0].Result == LoadResult.Accepted
            ? processors.Where(cpu => engines.Contains(cpu.Engine)).Select(cpu => cpu.Number)
            : loads.Select(load => load.Processor);
    }

    /// <summary>Processors that went through exactly the same are judged, and shown, as one.</summary>
    private static List<Alike> Group(Evidence evidence)
    {
        Machine machine = evidence.Machine;
        HashSet<int> rejected =
            [.. machine.Loads.Where(load => load.Result != LoadResult.Accepted).Select(load => load.Processor)];
        HashSet<int> timedOut =
        [
            .. machine.Findings.Where(finding => finding.Code is FindingCode.LoaderTimedOut or FindingCode.ApDidNotComeUp)
                .SelectMany(finding => finding.Processors),
        ];
        Dictionary<(CpuIdentity, uint, uint, ProcessorOutcome?, bool), List<Alike>> buckets = [];
        List<Alike> groups = [];
        foreach (Processor cpu in machine.Processors.Where(cpu => cpu.IsPresent))
        {
            ProcessorOutcome? mishap = !cpu.IsEnabled ? ProcessorOutcome.Disabled
                : evidence.Guest is { Bridged: false } ? ProcessorOutcome.Unchecked
                : rejected.Contains(cpu.Number) ? ProcessorOutcome.Rejected
                : timedOut.Contains(cpu.Number) ? ProcessorOutcome.TimedOut
                : null;
            bool skippedOwnLoad = cpu.Identity.Vendor == Vendor.Amd && cpu.OwnRevision != cpu.Revision;
            var key = (cpu.Identity, cpu.ResetRevision, cpu.Revision, mishap, skippedOwnLoad);
            List<Alike> bucket = buckets.TryGetValue(key, out List<Alike>? found) ? found : buckets[key] = [];
            if (bucket.Find(group => evidence.History.AreAlike(group.Numbers[0], cpu.Number)) is not { } group)
            {
                group = new Alike(cpu, [], mishap, skippedOwnLoad);
                bucket.Add(group);
                groups.Add(group);
            }

            group.Numbers.Add(cpu.Number);
        }

        return groups;
    }

    private static ProcessorGroup Examine(Alike alike, Evidence evidence, FindingLog log)
    {
        Processor cpu = alike.First;
        List<Finding> findings = IsJudged(alike.Mishap) ? [.. NearMisses.Of(cpu, evidence, alike.Mishap)] : [];
        if (alike is { SkippedOwnLoad: true, Mishap: null })
        {
            findings.Add(CheckFindings.ThreadSkipped(cpu.Revision, FindWhyItLoadedAnother(cpu, evidence)));
        }

        findings.ForEach(finding => log.Add(finding with { Processors = alike.Numbers }));
        ProcessorOutcome outcome = alike.Mishap ?? (
            findings.Exists(finding => finding.Severity == Severity.Error) ? ProcessorOutcome.Missed
            : cpu.Revision != cpu.ResetRevision ? ProcessorOutcome.Updated
            : findings.Exists(finding => finding.Code == FindingCode.NoPatch) ? ProcessorOutcome.NoPatch
            : ProcessorOutcome.Current);
        return new ProcessorGroup(
            alike.Numbers, cpu.Identity, cpu.ResetRevision, evidence.History.Of(cpu.Number), cpu.Revision, outcome);
    }

    /// <summary>A kernel may give one thread an older patch than its sibling, and then its model knows why.</summary>
    private static Obstacle? FindWhyItLoadedAnother(Processor cpu, Evidence evidence) =>
        evidence.Machine.Loads.Any(load => load.Processor == cpu.Number && load.Stage == Stage.Kernel)
        && evidence.Supplied.Patches.FirstOrDefault(patch => patch.Revision == cpu.Revision) is { } shown
            ? evidence.Explain(shown, cpu)
            : null;

    private static bool IsJudged(ProcessorOutcome? outcome) =>
        outcome is not (ProcessorOutcome.Disabled or ProcessorOutcome.Unchecked);

    private static void CheckAgreement(List<ProcessorGroup> groups, FindingLog log)
    {
        foreach (var kind in groups.Where(group => IsJudged(group.Outcome)).GroupBy(group => group.Identity))
        {
            List<(uint Revision, int[] Processors)> camps =
            [
                .. kind.GroupBy(group => group.RevisionAfter)
                    .Select(camp => (camp.Key, camp.SelectMany(group => group.Numbers).Order().ToArray())),
            ];
            if (camps.Count > 1)
            {
                log.Add(CheckFindings.Disagreement(kind.Key, camps));
            }
        }
    }

    private sealed record Alike(Processor First, List<int> Numbers, ProcessorOutcome? Mishap, bool SkippedOwnLoad);
}
