using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Xen's microcode loader. It only ever holds one patch: the one for the boot processor.</summary>
internal sealed class XenKernel(Machine machine, XenPlan plan) : Kernel(machine, plan)
{
    private readonly XenPlan plan = plan;

    public override string Name => "Xen";

    public override Rendezvous CreateRendezvous(Machine machine, LateChoice choice) =>
        new XenRendezvous(machine, cpu => LoadAsync(cpu, choice.Placed!), plan.Option.LoadsInNmi);

    public override bool Matches(Patch patch, CpuIdentity cpu) => patch.Fits(cpu) && HasBitFor(patch, cpu);

    public override LateChoice? ChooseLate(LateRequest request, CpuIdentity cpu, uint running)
    {
        Note(
            (patch, other) => request.Holds(patch, other) && !Trusts(patch, other.Identity, other.Revision),
            KernelFindings.NotOnDigestList(Name));
        Patch? chosen = Choose(request.Microcode.Patches, cpu, running);
        if (chosen is null || !Supersedes(chosen, running)
            || (Cache is [var cached] && !Supersedes(chosen, cached.Patch.Revision)))
        {
            return null;
        }

        if (IsBelowMinimum(chosen, running))
        {
            Refuse(LateFindings.BelowMinimum(Name, chosen, running), request.Holds);
            return null;
        }

        return new LateChoice(chosen);
    }

    protected override async ValueTask LoadEarlyAsync(Processor bsp)
    {
        plan.Warnings.ForEach(warning => Machine.Report(warning));
        NoteUnseen(plan.Blob, plan.WhyUnseen);
        if (plan.Blob is not { } blob)
        {
            return;
        }

        // Unlike Linux, Xen keeps what it found before a defect.
        var scan = BlobScan.Of(blob, plan.Vendor, intelSizeUnit: 1024);
        if (scan.Defect is not null)
        {
            RefuseBeyondDefect(blob, scan);
        }

        CpuIdentity identity = await bsp.ReadIdentityAsync();
        uint running = await bsp.ReadRevisionAsync();
        NoteObstacles(blob, identity);
        Summary = $"nothing to load in {blob.Name}";
        IEnumerable<Patch> listed = scan.Patches.Where(patch => patch is not AmdPatch { IsInEquivalenceTable: false });
        if (Choose(listed, identity, running) is { } chosen)
        {
            await WithMappedAsync(blob, async place =>
            {
                // The BSP loads straight from the module. The module then moves, so everyone else needs a copy.
                if (await LoadAsync(bsp, place(chosen)) == LoadOutcome.Applied && chosen.Revision != running)
                {
                    Summary = $"updated from {Hex.Dword(running)}, out of {blob.Name}";
                }

                Cache = await CopyAsync(bsp, chosen) is { } copy ? [copy] : [];
            });
        }
    }

    protected override async ValueTask LoadCachedAsync(Processor cpu)
    {
        await cpu.ReadRevisionAsync();
        if (Cache is [var cached])
        {
            await LoadAsync(cpu, cached);
        }
    }

    // Signed, and a pre-production revision is taken as applicable over any other.
    private static bool Supersedes(Patch patch, uint revision) =>
        patch.IsNewerThan(revision) || (patch is IntelPatch { IsPreProduction: true } && patch.Revision != revision);

    private static bool IsBelowMinimum(Patch patch, uint running) => patch is AmdPatch && running < patch.MinimumRevision;

    private static bool Wants(Patch patch, uint running) =>
        patch is IntelPatch ? Supersedes(patch, running) : PatchLoad.AmdWants(patch, running) && !IsBelowMinimum(patch, running);

    private async ValueTask<LoadOutcome> LoadAsync(Processor cpu, PlacedPatch placed) =>
        Matches(placed.Patch, await cpu.ReadIdentityAsync()) ? await PatchLoad.RunAsync(cpu, placed, Wants) : LoadOutcome.Skipped;

    private bool Trusts(Patch patch, CpuIdentity cpu, uint running) =>
        !plan.ChecksDigests || !DigestLists.AreConsulted(cpu, running) || DigestLists.XenLists(patch);

    private Patch? Choose(IEnumerable<Patch> patches, CpuIdentity cpu, uint running) => patches
        .Where(patch => Matches(patch, cpu) && Trusts(patch, cpu, running))
        .Newest((patch, held) => Supersedes(patch, held.Revision));

    private void NoteObstacles(Blob blob, CpuIdentity bsp)
    {
        Note(
            (patch, cpu) => blob.Holds(patch) && !Trusts(patch, cpu.Identity, cpu.Revision),
            KernelFindings.NotOnDigestList(Name));
        Note(
            (patch, _) => blob.Holds(patch) && patch is AmdPatch { IsInEquivalenceTable: false },
            KernelFindings.NotInTable(blob));
        Note((patch, cpu) => blob.Holds(patch) && cpu.Identity != bsp, KernelFindings.OnlyBootProcessorsPatch(Name));
        IEnumerable<Patch> fitting = plan.Supplied.Patches.Where(patch => blob.Holds(patch) && patch.Fits(bsp));
        foreach (Patch patch in fitting.Where(patch => patch.MinimumRevision is not null))
        {
            Note((other, cpu) => other == patch && IsBelowMinimum(patch, cpu.Revision), new(
                $"The running revision is below the patch's minimum revision, {Hex.Dword(patch.MinimumRevision!.Value)}, "
                    + "and Xen refuses that.",
                "Update the system firmware first."));
        }
    }
}
