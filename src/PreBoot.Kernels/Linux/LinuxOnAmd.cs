using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Linux's amd.c, quirks included. It holds a patch for each stepping, and every thread loads.</summary>
internal sealed class LinuxOnAmd(Machine machine, LinuxPlan plan) : LinuxKernel(machine, plan)
{
    /// <summary>What the boot processor loaded. The old loader tries it on every AP first, whatever the AP is.</summary>
    private PlacedPatch? bootPatch;

    private LinuxAmdChoice Choice => new(Build, Plan.Digests, BootCpu);

    public override IEnumerable<PlacedPatch> KeepAfterLateLoad(IReadOnlyList<PlacedPatch> loaded)
    {
        List<PlacedPatch> all = [.. Cache, .. loaded];
        List<Patch> kept = Choice.KeepNewest(all.Select(placed => placed.Patch));
        return all.Where(placed => kept.Remove(placed.Patch));
    }

    protected override async ValueTask LoadFromAsync(Processor bsp, uint running, Blob blob, Func<Patch, PlacedPatch> place)
    {
        BlobScan scan = blob.Scan(Choice.Rules);

        // Every archive for all families stops an old processor's scan like that, once it has passed its own patches.
        bool isHarmless = scan.IsAtLargerPatch && !Plan.Supplied.Patches.Any(patch =>
            blob.OffsetOf(patch) >= scan.StopOffset && Machine.Processors.Any(cpu => patch.Fits(cpu.Identity)));
        if (scan.Defect is not null && !isHarmless)
        {
            RefuseBeyondDefect(blob, scan);
        }

        Patch? chosen = Choice.Search(scan, BootCpu, running)?.Patch;
        bool isApplied = chosen is not null && await LoadAsync(bsp, place(chosen)) == LoadOutcome.Applied;
        if (isApplied && chosen!.Revision != running)
        {
            TellUpdate(running, blob);
        }

        // The kernel searches again for what to keep, from the revision that it now runs.
        uint now = isApplied ? chosen!.Revision : running;
        List<Patch> kept = ApsSearch ? [] : Choice.FindPatchesForAps(scan, now);
        foreach (Patch patch in kept)
        {
            await KeepAsync(bsp, patch);
        }

        bootPatch = isApplied && ApsSearch ? await KeepAsync(bsp, chosen!) : null;
        var misses = new LinuxAmdMisses(Choice, blob, bsp.Number, now, kept);
        Note(misses.Explain);
    }

    protected override async ValueTask LoadCachedAsync(Processor cpu)
    {
        if (!ApsSearch)
        {
            await LoadOwnAsync(cpu, Cache);
            return;
        }

        if (bootPatch is not null && await LoadAsync(cpu, bootPatch) == LoadOutcome.Applied)
        {
            return;
        }

        CpuIdentity identity = await cpu.ReadIdentityAsync();
        uint running = await cpu.ReadRevisionAsync();
        if (Plan.FindBlob(identity) is { } blob && Choice.Search(blob.Scan(Choice.Rules), identity, running) is { } found
            && await KeepAsync(cpu, found.Patch) is { } copy)
        {
            await LoadAsync(cpu, copy);
        }
    }

    protected override ValueTask EndBootAsync(Processor bsp)
    {
        HasBooted = true;
        return default;
    }

    protected override LateChoice? ChooseLate(LateOffer offer, Processor control, uint running, bool forcesMinimum)
    {
        List<Patch> offered = [.. offer.Loose];
        foreach (Blob file in offer.Files)
        {
            BlobScan scan = file.Scan(Choice.Rules);
            if ((scan.Groups.Count > 1 ? "it has more than one container" : scan.Defect) is { } defect)
            {
                Refuse(LateFindings.FileRefused(file, defect), (patch, _) => offer.IsFrom(patch, file));
            }
            else
            {
                offered.AddRange(scan.Patches.Where(Choice.IsReachable));
            }
        }

        LinuxAmdChoice choice = Choice;
        List<Patch> held = choice.KeepNewest(
            [.. Cache.Select(placed => placed.Patch), .. offered.Where(patch => choice.Considers(patch, running))]);
        Note((patch, cpu) => offer.Holds(patch, cpu) ? LinuxAmdMisses.ExplainLate(choice, patch, cpu, running, held) : null);

        // Linux asks the first processor of each NUMA node, for which a package stands here.
        List<(Patch Patch, uint Running)> due =
        [
            .. from cpu in Machine.Processors.Where(cpu => cpu.IsEnabled).DistinctBy(cpu => cpu.Location.Package)
               let patch = choice.FindHeld(held, cpu.Identity, cpu.Revision)
               where patch?.Revision > cpu.Revision && choice.FindDistrust(patch, cpu.Revision) is null
               select (patch, cpu.Revision),
        ];
        if (due is not [var first, ..])
        {
            Note(offer.Holds, ApFindings.NoPackageIsBehind);
            return null;
        }

        // Linux knows of no minimum revision in AMD's patches, so each of them is unsafe.
        if (forcesMinimum)
        {
            Refuse(LateFindings.BelowMinimum(Name, first.Patch, first.Running), offer.Holds);
            return null;
        }

        return new LateChoice(first.Patch) { Patches = held, Taint = LateFindings.Unsafe(first.Patch, first.Running) };
    }

    protected override ValueTask<LoadOutcome> LoadLateAsync(Processor cpu, LateChoice choice) => LoadOwnAsync(cpu, choice.Placed);

    private async ValueTask<LoadOutcome> LoadOwnAsync(Processor cpu, IReadOnlyList<PlacedPatch> held)
    {
        CpuIdentity identity = await cpu.ReadIdentityAsync();
        Patch? own = Choice.FindHeld(held.Select(placed => placed.Patch), identity, await cpu.ReadRevisionAsync());
        return own is null ? LoadOutcome.Skipped : await LoadAsync(cpu, held.First(placed => placed.Patch == own));
    }

    // A thread that already shows the revision loads it again, because some effects are per thread.
    private ValueTask<LoadOutcome> LoadAsync(Processor cpu, PlacedPatch placed) =>
        PatchLoad.RunAsync(cpu, placed, (patch, running) =>
            patch.Revision >= running && Choice.FindDistrust(patch, running) is null);
}
