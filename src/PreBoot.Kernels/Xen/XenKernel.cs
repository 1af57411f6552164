using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Xen's microcode loader. It only ever holds one patch: the one for the boot processor.</summary>
internal sealed class XenKernel(Machine machine, XenPlan plan) : Kernel(machine, plan)
{
    /// <summary>What Xen allows a patch of an AMD family that it does not know.</summary>
    private const int UnknownFamilySize = 2048;

    private const int Zen5 = 0x1A;

    private readonly XenPlan plan = plan;

    private ScanRules Rules => plan.Vendor == Vendor.Intel
        ? new(Vendor.Intel) { SizeUnit = 1024 }
        : new(Vendor.Amd) { IsStrictOnTables = true, NeedsTableEnd = !Build.Has(Traits.TakesUnendedTable) };

    private int MaxAmdSize => BootCpu.Signature.Family == Zen5 && !Build.Has(Traits.KnowsZen5Size)
        ? UnknownFamilySize
        : AmdFamily.Find(BootCpu.Signature.Family)?.MaxSize ?? UnknownFamilySize;

    public override Rendezvous CreateRendezvous(Machine machine, LateChoice choice) =>
        new XenRendezvous(machine, cpu => LoadAsync(cpu, choice.Placed[0]), plan.Option.LoadsInNmi);

    public override LateChoice? ChooseLate(LateOffer offer, Processor control, uint running)
    {
        List<Patch> offered = [.. offer.Loose];
        foreach (Blob file in offer.Files)
        {
            BlobScan scan = file.Scan(Rules);
            offered.AddRange(Reachable(scan));
            if (scan.Defect is { } defect)
            {
                var stop = new Obstacle(
                    $"{KernelFindings.Sentence(defect)}, and Xen stops reading there.",
                    KernelFindings.Rebuild(file with { Format = "bin" }));
                Note((patch, _) => offer.IsFrom(patch, file) && patch.Origin.Offset >= scan.StopOffset, stop);
            }
        }

        Note((patch, cpu) => offer.Holds(patch, cpu) ? WhyPassedOver(patch, cpu, running) : null);
        Patch? chosen = Choose(offered, control.Identity, running);
        if (chosen is null || !IsNews(chosen, running))
        {
            Note(offer.Holds, ApFindings.FirstNeedsNone(Name));
            return null;
        }

        if (IsBelowMinimum(chosen, running))
        {
            Refuse(LateFindings.BelowMinimum(Name, chosen, running), offer.Holds);
            return null;
        }

        return new LateChoice(chosen);
    }

    protected override async ValueTask<Obstacle?> FindWhyOffAsync(Processor bsp) =>
        Build.Has(Traits.HeedsRevisionMinusOne) && await bsp.ReadRevisionAsync() == uint.MaxValue
            ? new("A revision of -1 is how a hypervisor declines updates, so Xen turns its loader off.", "Update the host.")
            : null;

    protected override async ValueTask LoadEarlyAsync(Processor bsp)
    {
        NoteUnseen(plan.Blob, plan.WhyUnseen);
        if (plan.Blob is not { } blob)
        {
            return;
        }

        // Unlike Linux, Xen keeps what it found before a defect.
        BlobScan scan = blob.Scan(Rules);
        if (scan.Defect is not null)
        {
            RefuseBeyondDefect(blob, scan);
        }

        CpuIdentity identity = await bsp.ReadIdentityAsync();
        uint running = await bsp.ReadRevisionAsync();
        Patch? chosen = Choose(Reachable(scan), identity, running);
        Note((patch, cpu) =>
            blob.Holds(patch) && scan.Find(patch) is { } seen ? Explain(seen, cpu, blob, chosen, running) : null);
        Outcome = $"nothing to load in {blob.Name}";
        if (chosen is not null)
        {
            await WithMappedAsync(blob, async place =>
            {
                // The BSP loads straight from the module. The module then moves, so everyone else needs a copy.
                LoadOutcome outcome = await LoadAsync(bsp, place(chosen));
                if (outcome == LoadOutcome.Applied && chosen.Revision != running)
                {
                    Outcome = $"updated from {Hex.Dword(running)}, out of {blob.Name}";
                }

                await KeepAsync(bsp, chosen);
                DropIfRefused(Build.Has(Traits.BootsFromCopy) ? outcome : LoadOutcome.Skipped);
            });
        }
    }

    protected override async ValueTask LoadCachedAsync(Processor cpu)
    {
        await cpu.ReadRevisionAsync();
        if (Cache is [var cached])
        {
            DropIfRefused(await LoadAsync(cpu, cached));
        }
    }

    // Signed, and a pre-production revision is taken as applicable over any other.
    private static bool Supersedes(Patch patch, uint revision) =>
        patch.IsNewerThan(revision) || (patch is IntelPatch { IsPreProduction: true } && patch.Revision != revision);

    private void DropIfRefused(LoadOutcome outcome)
    {
        if (outcome == LoadOutcome.Failed && Build.Has(Traits.DropsRefusedPatch) && Cache is [var refused])
        {
            Machine.Memory.Free(refused.Address);
            Cache = [];
            Note(
                (patch, cpu) => patch.HasSameBytes(refused.Patch) && cpu.Machine.Loads.All(load => load.Processor != cpu.Number),
                ApFindings.DroppedAfterRefusal(Build));
        }
    }

    /// <summary>Whether a late load goes ahead: not for what Xen already holds, nor for what nobody needs.</summary>
    private bool IsNews(Patch patch, uint running)
    {
        bool isSameAllowed = plan.Option.AllowsSame;
        bool beatsCopy = Cache is not [var cached] || Supersedes(patch, cached.Patch.Revision)
            || (isSameAllowed && patch.Revision == cached.Patch.Revision);
        bool isNeeded = isSameAllowed || Machine.Processors.Any(cpu => cpu.IsEnabled && Supersedes(patch, cpu.Revision));
        return beatsCopy && isNeeded && IsDue(patch, running);
    }

    private bool IsDue(Patch patch, uint running)
    {
        bool reloads = patch is AmdPatch ? Build.Has(Traits.ReloadsEqualRevision) : plan.Option.AllowsSame;
        return Supersedes(patch, running) || (reloads && patch.Revision == running);
    }

    private bool IsBelowMinimum(Patch patch, uint running) =>
        patch is AmdPatch && Build.Has(Traits.ChecksMinimum) && running < patch.MinimumRevision;

    private async ValueTask<LoadOutcome> LoadAsync(Processor cpu, PlacedPatch placed)
    {
        CpuIdentity identity = await cpu.ReadIdentityAsync();
        bool fits = placed.Patch is IntelPatch
            ? MatchesIntel(placed.Patch, identity)
            : identity == BootCpu || !Build.Has(Traits.ChecksApSignature);
        return fits ? await PatchLoad.RunAsync(cpu, placed, Wants) : LoadOutcome.Skipped;

        bool Wants(Patch patch, uint running) =>
            IsDue(patch, running) && !IsBelowMinimum(patch, running)
                && !(patch is AmdPatch && AmdFamily.IsFinalRevision(running));
    }

    /// <summary>Xen remembers the first equivalence id that it finds for the processor, and gives up at another.</summary>
    private IEnumerable<Patch> Reachable(BlobScan scan)
    {
        if (plan.Vendor == Vendor.Intel)
        {
            return scan.Patches;
        }

        CpuSignature signature = BootCpu.Signature;
        List<PatchGroup> own = [.. scan.Groups.Where(container => container.Table!.ContainsKey(signature))];
        return own.TakeWhile(container => container.Table![signature] == own[0].Table![signature])
            .SelectMany(container => container.Patches)
            .Where(patch => patch is AmdPatch { IsInEquivalenceTable: true });
    }

    private Patch? Choose(IEnumerable<Patch> patches, CpuIdentity cpu, uint running) => patches
        .Where(patch => patch is IntelPatch ? MatchesIntel(patch, cpu) : patch.Fits(cpu) && WhySkipped(patch, running) is null)
        .Newest((patch, held) => Supersedes(patch, held.Revision));

    /// <summary>
    /// Why the search passes over an AMD patch that fits. Xen holds only the boot processor against the cutoff.
    /// </summary>
    private Obstacle? WhySkipped(Patch patch, uint bootRevision) => patch.Size > MaxAmdSize
        ? new(
            $"{Build.Title} allows a patch for family {BootCpu.Signature.Family:X}h {MaxAmdSize} bytes, "
                + $"and this one has {patch.Size}.",
            "Use Xen 4.18.5, 4.19.2 or a later release, or put the patch into the firmware's flash.")
        : plan.Digests.FindDistrust(patch, BootCpu, bootRevision);

    private Obstacle? WhyPassedOver(Patch patch, Processor cpu, uint bootRevision)
    {
        if (cpu.Identity != BootCpu)
        {
            return KernelFindings.OnlyBootProcessorsPatch(Name);
        }

        return patch is AmdPatch ? WhySkipped(patch, bootRevision) : null;
    }

    private Obstacle? Explain(Patch patch, Processor cpu, Blob blob, Patch? chosen, uint bootRevision)
    {
        if (WhyPassedOver(patch, cpu, bootRevision) is { } passedOver)
        {
            return passedOver;
        }

        List<Patch> reachable = [.. Reachable(blob.Scan(Rules))];
        if (!reachable.Contains(patch) || !patch.Fits(cpu.Identity))
        {
            return KernelFindings.NotInTable(blob);
        }

        if (patch is AmdPatch && cpu.Revision < patch.MinimumRevision)
        {
            return KernelFindings.BelowMinimum(patch);
        }

        if (chosen is null || chosen.Revision == patch.Revision)
        {
            return null;
        }

        Patch usable = reachable.Where(each => WhyPassedOver(each, cpu, bootRevision) is null)
            .NewestFor(cpu.Identity, cpu.Revision) ?? patch;
        string rule = patch is AmdPatch
            ? $"{Build.Title} does not choose by AMD's signing cutoff or a minimum revision, "
                + "and takes the newest patch that it trusts"
            : "Xen takes a pre-production patch over those before it";
        return ApFindings.TakesAnother(rule, chosen, KernelFindings.Rebuild(blob, usable.Revision));
    }
}
