using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>
/// A fault that a seed picks. A loader cannot help its victims, but it must neither hang nor let others suffer.
/// </summary>
internal sealed record RandomFault(Fault Fault, string Description, Func<int, bool> IsVictim)
{
    public static RandomFault Choose(ulong seed, Machine machine, IReadOnlyList<Patch> flashPatches)
    {
        // Not the scheduler's own sequence, or each fault would always meet the same first choices.
        var random = new SplitMix(~seed);
        IReadOnlyList<Processor> processors = machine.Processors;
        Processor cpu = processors[random.Below(processors.Count)];
        CpuSignature signature = cpu.Identity.Signature;

        // A loader cannot tell an engine for each thread from one for the core, so the whole core may suffer.
        bool SharesLoad(int number) => processors[number].Engine == cpu.Engine || cpu.CoreThreads.Contains(processors[number]);

        bool NeedsDamagedPatch(int number) => flashPatches.Any(patch =>
            patch.Fits(processors[number].Identity) && patch.HasSignature(signature));

        RandomFault OfProcessor(ProcessorFaultKind kind, string what) =>
            new(new ProcessorFault(kind, cpu.Number) { During = Stage.Pei }, $"{cpu} {what}", SharesLoad);

        return random.Below(5) switch
        {
            0 when !cpu.IsBsp => OfProcessor(ProcessorFaultKind.Hangs, "hangs"),
            1 when !cpu.IsBsp => OfProcessor(ProcessorFaultKind.NeverWakes, "never wakes"),
            2 => new(new AllocationFault { During = Stage.Pei }, "the first allocation fails", _ => true),
            3 when flashPatches.NewestFor(cpu.Identity) is IntelPatch patch => new(
                new FlashFault(random.Below(patch.Size)) { InPatchFor = signature },
                $"flash is damaged in the patches for {signature}",
                NeedsDamagedPatch),
            _ => OfProcessor(ProcessorFaultKind.RefusesPatch, "refuses every patch"),
        };
    }

    /// <summary>Turns the fault's direct effects on its victims into notes.</summary>
    public IEnumerable<Finding> Excuse(IEnumerable<Finding> findings, Evidence evidence) => findings
        .Select(finding => IsDirectEffect(finding, evidence) ? finding with { Severity = Severity.Note } : finding)
        .Prepend(CheckFindings.RandomFault(Description));

    /// <summary>Whether a firmware that worked would have left the processor with nothing more to load.</summary>
    private static bool NeedsOnlyFirmware(Processor cpu, Evidence evidence)
    {
        Patch? due = evidence.Supplied.Patches.NewestFor(cpu.Identity, cpu.Revision);
        Patch? inFlash = evidence.Shadow.FlashPatches.NewestFor(cpu.Identity, cpu.Revision);
        return due is null || !due.IsNewerThan(inFlash?.Revision ?? cpu.Revision);
    }

    // The fault is in PEI, so it excuses nothing that a kernel does or leaves undone.
    private bool IsDirectEffect(Finding finding, Evidence evidence)
    {
        Machine machine = evidence.Machine;
        return finding.Processors.All(IsVictim) && finding.Code switch
        {
            FindingCode.LoaderFoundDamage or FindingCode.LoaderTimedOut or FindingCode.ShadowFailed or FindingCode.ModuleFailed
                or FindingCode.ThreadSkipped => true,
            FindingCode.PatchMissed => finding.Processors.All(number => NeedsOnlyFirmware(machine.Processors[number], evidence)),
            FindingCode.LoadRejected => !machine.Loads.Any(load =>
                load is { Result: not LoadResult.Accepted, Stage: Stage.Kernel or Stage.LateLoad }
                && finding.Processors.Contains(load.Processor)),
            FindingCode.RevisionsDiffer => machine.Processors
                .Where(cpu => cpu.IsPresent && cpu.IsEnabled && !IsVictim(cpu.Number))
                .GroupBy(cpu => cpu.Identity, cpu => cpu.Revision).All(revisions => revisions.Distinct().Count() == 1),
            _ => false,
        };
    }
}
