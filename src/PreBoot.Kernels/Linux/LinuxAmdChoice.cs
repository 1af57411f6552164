using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>How a version of Linux chooses among AMD's patches. Much of it goes by the boot processor, even for an AP.</summary>
internal sealed record LinuxAmdChoice(KernelBuild Build, DigestCheck Digests, CpuIdentity BootCpu)
{
    /// <summary>From here on Linux leaves the size of a patch to the processor.</summary>
    private const int FirstFamilyOfAnySize = 0x15;

    public ScanRules Rules => new(Vendor.Amd)
    {
        ReadsTable = !GoesByRevision,
        StopsAtChipsetPatch = true,
        MaxPatchSize = Family < FirstFamilyOfAnySize ? AmdFamily.Find(Family)?.MaxSize ?? 0 : int.MaxValue,
    };

    private int Family => BootCpu.Signature.Family;

    private bool GoesByRevision => Family >= AmdFamily.Zen && Build.Has(Traits.MatchesByRevision);

    /// <summary>Whether a patch of a container can be found at all.</summary>
    public bool IsReachable(Patch patch) => GoesByRevision || patch is AmdPatch { IsInEquivalenceTable: true };

    /// <summary>Whether a patch is of the right family, and from the side of the cutoff that a running revision is on.</summary>
    public bool Considers(Patch patch, uint running)
    {
        uint? cutoff = Build.Has(Traits.ChoosesByCutoff) ? Digests.CutoffFor(AsSeen(running)) : null;
        return patch is AmdPatch amd && amd.Family == Family && (patch.Revision > cutoff) == (AsSeen(running) > cutoff);
    }

    /// <summary>The last match in the first container that has one, or in the old loader the last of all.</summary>
    public (PatchGroup Container, Patch Patch)? Search(BlobScan scan, CpuIdentity cpu, uint running)
    {
        (PatchGroup, Patch)? found = null;
        foreach (PatchGroup container in scan.Groups.TakeWhile(_ => found is null || !Build.Has(Traits.TakesFirstContainer)))
        {
            if (container.Patches.LastOrDefault(patch => Considers(patch, running) && Matches(patch, cpu)) is { } last)
            {
                found = (container, last);
            }
        }

        return found;
    }

    /// <summary>APs choose from the boot processor's whole container, and unlike it they get the newest.</summary>
    public List<Patch> FindPatchesForAps(BlobScan scan, uint running) => Search(scan, BootCpu, running) is var (container, _)
        ? KeepNewest(container.Patches.Where(patch => Considers(patch, running) && IsReachable(patch)))
        : [];

    /// <summary>The newest for each stepping, the first of equals, on whichever side of the cutoff.</summary>
    public List<Patch> KeepNewest(IEnumerable<Patch> patches) =>
        [.. patches.GroupBy(SteppingOf).Select(stepping => stepping.MaxBy(patch => patch.Revision)!)];

    /// <summary>A processor's patch among those that are kept. From family 17h its running revision says what it is.</summary>
    public Patch? FindHeld(IEnumerable<Patch> held, CpuIdentity cpu, uint running) => GoesByRevision
        ? held.FirstOrDefault(patch => SteppingOf(patch) == AmdEquivalence.SignatureOfRevision(AsSeen(running)).Value)
        : held.FirstOrDefault(patch => patch.Fits(cpu));

    public bool Matches(Patch patch, CpuIdentity cpu) => GoesByRevision
        ? AmdEquivalence.SignatureOfRevision(patch.Revision) == cpu.Signature
        : IsReachable(patch) && patch.Fits(cpu);

    public Obstacle? FindDistrust(Patch patch, uint running) => Digests.FindDistrust(patch, BootCpu, AsSeen(running));

    private uint SteppingOf(Patch patch) =>
        GoesByRevision ? AmdEquivalence.SignatureOfRevision(patch.Revision).Value : ((AmdPatch)patch).EquivalenceId;

    private uint AsSeen(uint running) => running == 0 && Family >= AmdFamily.Zen && Build.Has(Traits.NamesRevisionZero)
        ? AmdEquivalence.LowestRevisionOf(BootCpu.Signature)
        : running;
}
