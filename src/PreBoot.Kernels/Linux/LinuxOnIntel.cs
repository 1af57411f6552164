using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Linux's intel.c, quirks included. It holds one patch, and compares revisions unsigned, early and late.</summary>
internal sealed class LinuxOnIntel(Machine machine, LinuxPlan plan) : LinuxKernel(machine, plan)
{
    private static readonly ScanRules Rules = new(Vendor.Intel);

    protected override async ValueTask LoadFromAsync(Processor bsp, uint running, Blob blob, Func<Patch, PlacedPatch> place)
    {
        BlobScan scan = blob.Scan(Rules);
        if (scan.Defect is not null)
        {
            Refuse(KernelFindings.LinuxDiscards(blob, scan, Plan.Supplied), (patch, _) => blob.Holds(patch));
            return;
        }

        Patch? chosen = Search(blob, BootCpu, running);
        bool isUpdated = chosen is not null && await PatchLoad.RunAsync(bsp, place(chosen), IsNewer) == LoadOutcome.Applied;
        if (isUpdated)
        {
            TellUpdate(running, blob);
        }

        if (isUpdated && !ApsSearch)
        {
            await KeepAsync(bsp, chosen!);
        }

        Note((patch, cpu) => BlobFor(cpu.Identity)?.Holds(patch) == true ? Explain(patch, cpu, blob, chosen, running) : null);
    }

    protected override async ValueTask LoadCachedAsync(Processor cpu)
    {
        CpuIdentity identity = await cpu.ReadIdentityAsync();

        // The first AP to find something leaves it for all that follow.
        if (ApsSearch && Cache.IsEmpty && Search(Plan.FindBlob(identity), identity, await cpu.ReadRevisionAsync()) is { } found)
        {
            await KeepAsync(cpu, found);
            Note(
                (patch, other) =>
                    Plan.FileOf(patch) is not null && other.Identity != BootCpu && !MatchesIntel(found, other.Identity),
                ApFindings.FirstApsPatch(Build));
        }

        // An AP gets that patch with no look at its own signature.
        if (Cache is [var cached])
        {
            await PatchLoad.RunAsync(cpu, cached, (patch, running) =>
                IsNewer(patch, running) && (Build.Has(Traits.Reworked) || !IsHeldBack(patch, identity, running)));
        }
    }

    /// <summary>The old loader forgets the APs' patch, and keeps for hot-plug and resume the one that the BSP runs.</summary>
    protected override async ValueTask EndBootAsync(Processor bsp)
    {
        if (ApsSearch && Disabled is null)
        {
            uint running = await bsp.ReadRevisionAsync();
            Patch? kept = Plan.FindBlob(BootCpu)?.Scan(Rules).Patches
                .Where(patch => MatchesIntel(patch, BootCpu) && patch.Revision <= running)
                .MaxBy(patch => patch.Revision);
            Cache = kept is not null && await KeepAsync(bsp, kept) is { } copy ? [copy] : [];
        }

        HasBooted = true;
    }

    protected override LateChoice? ChooseLate(LateOffer offer, Processor control, uint running, bool forcesMinimum)
    {
        CpuIdentity cpu = control.Identity;
        if (IntelErrata.CheckBdf90(control, running) is { } erratum)
        {
            Refuse(erratum, offer.Holds);
            return null;
        }

        List<Patch> offered = [.. offer.Loose];
        foreach (Blob file in offer.Files)
        {
            BlobScan scan = file.Scan(Rules);
            if (scan.Defect is null)
            {
                offered.AddRange(scan.Patches);
            }
            else
            {
                Refuse(LateFindings.FileRefused(file, scan.Defect), (patch, _) => offer.IsFrom(patch, file));
            }
        }

        Note((patch, other) => offer.Holds(patch, other) ? WhyNotWanted(patch, other) : null);
        Note((patch, other) => offer.Holds(patch, other) && other.Identity != cpu, KernelFindings.OnlyBootProcessorsPatch(Name));
        List<Patch> newer = offered.FindAll(patch => IsWanted(patch, cpu, running));
        Patch? chosen = newer.Where(patch => !forcesMinimum || IsSafe(patch, running)).MaxBy(patch => patch.Revision);
        if (newer.MaxBy(patch => patch.Revision) is { } newest && newest != chosen)
        {
            Refuse(
                LateFindings.BelowMinimum(Name, newest, running),
                (patch, other) => offer.Holds(patch, other) && !IsSafe(patch, running));
        }

        if (chosen is null)
        {
            Note(offer.Holds, ApFindings.FirstNeedsNone(Name));
            return null;
        }

        return new LateChoice(chosen) { Taint = IsSafe(chosen, running) ? null : LateFindings.Unsafe(chosen, running) };
    }

    // Only the old loader looks at each processor's signature.
    protected override ValueTask<LoadOutcome> LoadLateAsync(Processor cpu, LateChoice choice) =>
        PatchLoad.RunAsync(cpu, choice.Placed[0], (patch, running) =>
            Build.Has(Traits.Reworked) ? IsNewer(patch, running) : IsWanted(patch, cpu.Identity, running));

    private static bool IsNewer(Patch patch, uint running) => patch.Revision > running;

    private bool IsSafe(Patch patch, uint running) => Build.Has(Traits.Reworked) && running >= patch.MinimumRevision;

    private bool IsHeldBack(Patch patch, CpuIdentity cpu, uint running) =>
        Build.Has(Traits.SkipsGnr98) && IntelErrata.IsGnr98(cpu, running, patch.Revision);

    private bool IsWanted(Patch patch, CpuIdentity cpu, uint running) =>
        MatchesIntel(patch, cpu) && IsNewer(patch, running) && !IsHeldBack(patch, cpu, running);

    private Patch? Search(Blob? blob, CpuIdentity cpu, uint running) => blob?.Scan(Rules) is { Defect: null } scan
        ? scan.Patches.Where(patch => IsWanted(patch, cpu, running)).Newest(Supersedes)
        : null;

    /// <summary>The old loader wants a later patch to be for the held one's first signature and mask too.</summary>
    private bool Supersedes(Patch patch, Patch held)
    {
        PatchTarget first = held.Targets[0];
        return IsNewer(patch, held.Revision) && (Build.Has(Traits.Reworked) || patch.Targets.Any(target =>
            target.Signature == first.Signature && (target == first || (target.PlatformMask & first.PlatformMask) != 0)));
    }

    private Obstacle? WhyNotWanted(Patch patch, Processor cpu)
    {
        if (!IsNewer(patch, cpu.Revision))
        {
            return KernelFindings.PreProduction(cpu);
        }

        return IsHeldBack(patch, cpu.Identity, cpu.Revision) ? KernelFindings.Gnr98(Build, IntelErrata.Gnr98Revision) : null;
    }

    /// <param name="patch">A patch of the boot files that is newer than what a processor ends on.</param>
    /// <param name="cpu">That processor.</param>
    /// <param name="blob">The boot processor's.</param>
    /// <param name="chosen">What the boot processor chose.</param>
    /// <param name="before">What it ran until then.</param>
    private Obstacle? Explain(Patch patch, Processor cpu, Blob blob, Patch? chosen, uint before)
    {
        if (WhyNotWanted(patch, cpu) is { } own)
        {
            return own;
        }

        if (MatchesIntel(patch, BootCpu) && IsHeldBack(patch, BootCpu, before))
        {
            return KernelFindings.Gnr98(Build, IntelErrata.Gnr98Revision);
        }

        if (!Build.Has(Traits.Reworked))
        {
            Patch? held = Search(BlobFor(cpu.Identity), cpu.Identity, cpu.ResetRevision);
            return held?.Revision < patch.Revision && !Supersedes(patch, held)
                ? ApFindings.HeldByOtherSignature(Build, held, blob)
                : null;
        }

        if (cpu.Identity != BootCpu)
        {
            return KernelFindings.OnlyBootProcessorsPatch(Name);
        }

        return chosen is null ? ApFindings.BootProcessorNeededNone : null;
    }
}
