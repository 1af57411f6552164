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
        List<ProcessorGroup> groups = [.. Group(evidence).Select(pending => Examine(pending, evidence, log))];
        CheckAgreement(groups, log);

        IEnumerable<Finding> findings = evidence.RandomFault?.Excuse(log.ToList(), evidence) ?? log.ToList();
        findings = ExpectationCheck.Apply(evidence.Definition.Expectations, machine, [.. findings]);
        return new BootReport(evidence, groups, [.. findings.OrderByDescending(finding => finding.Severity)]);
    }

    private static void CheckLoads(Evidence evidence, FindingLog log)
    {
        IReadOnlyList<Processor> processors = evidence.Machine.Processors;
        var sameLoads = evidence.Machine.Loads.GroupBy(
            load => (processors[load.Processor].Identity, load.Patch?.Revision, load.RevisionBefore, load.Result, load.Stage));
        foreach (var loads in sameLoads)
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
    private static List<PendingGroup> Group(Evidence evidence)
    {
        Machine machine = evidence.Machine;
        HashSet<int> rejected =
            [.. machine.Loads.Where(load => load.Result != LoadResult.Accepted).Select(load => load.Processor)];
        HashSet<int> timedOut =
        [
            .. machine.Findings.Where(finding => finding.Code is FindingCode.LoaderTimedOut or FindingCode.ApDidNotComeUp)
                .SelectMany(finding => finding.Processors),
        ];
        Dictionary<(CpuIdentity, uint, uint, ProcessorOutcome?, bool), List<PendingGroup>> buckets = [];
        List<PendingGroup> groups = [];
        foreach (Processor cpu in machine.Processors.Where(cpu => cpu.IsPresent))
        {
            ProcessorOutcome? knownOutcome = !cpu.IsEnabled ? ProcessorOutcome.Disabled
                : evidence.Guest is { Bridged: false } ? ProcessorOutcome.Unchecked
                : rejected.Contains(cpu.Number) ? ProcessorOutcome.Rejected
                : timedOut.Contains(cpu.Number) ? ProcessorOutcome.TimedOut
                : null;
            bool skippedOwnLoad = cpu.Identity.Vendor == Vendor.Amd && cpu.OwnRevision != cpu.Revision;
            var key = (cpu.Identity, cpu.ResetRevision, cpu.Revision, knownOutcome, skippedOwnLoad);
            List<PendingGroup> bucket = buckets.TryGetValue(key, out List<PendingGroup>? found) ? found : buckets[key] = [];
            if (bucket.Find(group => evidence.History.AreAlike(group.Numbers[0], cpu.Number)) is not { } group)
            {
                group = new PendingGroup(cpu, [], knownOutcome, skippedOwnLoad);
                bucket.Add(group);
                groups.Add(group);
            }

            group.Numbers.Add(cpu.Number);
        }

        return groups;
    }

    private static ProcessorGroup Examine(PendingGroup pending, Evidence evidence, FindingLog log)
    {
        Processor cpu = pending.First;
        List<Finding> findings = IsJudged(pending.KnownOutcome) ? [.. NearMisses.Of(cpu, evidence, pending.KnownOutcome)] : [];
        if (pending is { SkippedOwnLoad: true, KnownOutcome: null })
        {
            findings.Add(CheckFindings.ThreadSkipped(cpu.Revision, FindWhyItLoadedAnother(cpu, evidence)));
        }

        findings.ForEach(finding => log.Add(finding with { Processors = pending.Numbers }));
        ProcessorOutcome outcome = pending.KnownOutcome ?? (
            findings.Exists(finding => finding.Severity == Severity.Error) ? ProcessorOutcome.Missed
            : cpu.Revision != cpu.ResetRevision ? ProcessorOutcome.Updated
            : findings.Exists(finding => finding.Code == FindingCode.NoPatch) ? ProcessorOutcome.NoPatch
            : ProcessorOutcome.Current);
        return new ProcessorGroup(
            pending.Numbers, cpu.Identity, cpu.ResetRevision, evidence.History.Of(cpu.Number), cpu.Revision, outcome);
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
            List<(uint Revision, int[] Processors)> revisions =
            [
                .. kind.GroupBy(group => group.RevisionAfter)
                    .Select(same => (same.Key, same.SelectMany(group => group.Numbers).Order().ToArray())),
            ];
            if (revisions.Count > 1)
            {
                log.Add(CheckFindings.Disagreement(kind.Key, revisions));
            }
        }
    }

    /// <summary>A group before it is judged. Its outcome is known if it is disabled, unchecked, rejected or timed out.</summary>
    private sealed record PendingGroup(Processor First, List<int> Numbers, ProcessorOutcome? KnownOutcome, bool SkippedOwnLoad);
}
