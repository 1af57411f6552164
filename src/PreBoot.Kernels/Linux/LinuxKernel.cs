using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The microcode loader of Linux 6.12, quirks included.</summary>
internal sealed class LinuxKernel(Machine machine, LinuxPlan plan) : Kernel(machine, plan)
{
    private readonly LinuxPlan plan = plan;

    public override string Name => "Linux";

    public override Rendezvous CreateRendezvous(Machine machine, LateChoice choice) =>
        new LinuxRendezvous(machine, cpu => PatchLoad.RunAsync(cpu, choice.Placed!, Wants), Started);

    public override LateChoice? ChooseLate(LateRequest request, CpuIdentity cpu, uint running) =>
        new LinuxLateChoice(this, request, plan.ForcesMinimumRevision || request.ForceMinimumRevision).Make(cpu, running);

    /// <remarks>
    /// Before Intel's model 5 there is no platform id. For AMD, Linux goes by the patch id alone from family 17h, and before
    /// that by the equivalence table alone.
    /// </remarks>
    public override bool Matches(Patch patch, CpuIdentity cpu) => patch switch
    {
        IntelPatch => patch.Fits(cpu) && (HasBitFor(patch, cpu) || cpu.Signature is { Family: 6, Model: < 5 }),
        _ when cpu.Signature.Family >= AmdFamily.Zen => AmdEquivalence.SignatureOfRevision(patch.Revision) == cpu.Signature,
        _ => patch is AmdPatch { IsInEquivalenceTable: true } && patch.Fits(cpu),
    };

    /// <summary>Whether the digest list lets a patch onto a processor.</summary>
    public bool Trusts(Patch patch, CpuIdentity cpu, uint running) =>
        !plan.ChecksDigests || !DigestLists.AreConsulted(cpu, running) || DigestLists.LinuxLists(patch);

    protected override async ValueTask LoadEarlyAsync(Processor bsp)
    {
        CpuIdentity identity = await bsp.ReadIdentityAsync();
        uint running = await bsp.ReadRevisionAsync();
        Disabled = WhyOff((await bsp.CpuidAsync(1)).Ecx, identity, running);
        if (Disabled is not null)
        {
            Summary = "loader off";
            Note((patch, _) => plan.FileOf(patch) is not null, Disabled);
            return;
        }

        // Built-in firmware wins by being there, whatever it holds.
        Blob? builtin = plan.FindBuiltin(identity), blob = builtin ?? plan.InitrdBlob;
        NoteUnseen(blob, patch => WhyUnseen(patch, builtin, identity));
        if (blob is not null)
        {
            Summary = $"nothing to load in {blob.Name}";
            var scan = BlobScan.Of(blob, identity.Vendor);
            await WithMappedAsync(blob, place => identity.Vendor == Vendor.Intel
                ? LoadIntelAsync(bsp, running, blob, scan, place)
                : LoadAmdAsync(bsp, running, blob, scan, place));
        }
    }

    protected override async ValueTask LoadCachedAsync(Processor cpu)
    {
        CpuIdentity identity = await cpu.ReadIdentityAsync();

        // An Intel AP gets the BSP's patch with no look at its own signature.
        if (Cache.FirstOrDefault(placed => identity.Vendor == Vendor.Intel || Matches(placed.Patch, identity)) is { } cached)
        {
            await PatchLoad.RunAsync(cpu, cached, (patch, running) => Wants(patch, running) && Trusts(patch, identity, running));
        }
    }

    // Unsigned, so that a pre-production revision beats every other.
    private static bool Wants(Patch patch, uint running) =>
        patch is IntelPatch ? patch.Revision > running : PatchLoad.AmdWants(patch, running);

    // The cutoff is that of the boot processor, even for a patch of another stepping.
    private static bool IsOnSideOf(uint running, Patch patch) =>
        SigningCutoff.For(running) is not { } cutoff || (patch.Revision > cutoff) == (running > cutoff);

    private Obstacle? WhyOff(uint features, CpuIdentity cpu, uint running)
    {
        if (plan.IsLoaderOff)
        {
            return new("The command line has dis_ucode_ldr, which turns the loader off.", "Remove it from the command line.");
        }

        if ((features & CpuidModel.HypervisorBit) != 0)
        {
            return new(
                "CPUID shows a hypervisor, so Linux turns its loader off.", "Update the host, or clear bit 31 of ECX in leaf 1.");
        }

        return cpu.Vendor == Vendor.Amd && AmdFamily.IsFinalRevision(running)
            ? new("The running revision is final, so Linux turns its loader off.", "Only a firmware update can change it.")
            : null;
    }

    private Obstacle WhyUnseen(Patch patch, Blob? builtin, CpuIdentity bsp)
    {
        if (plan.FileOf(patch) == plan.Builtin)
        {
            string name = FirmwareNames.Of(bsp.Vendor, bsp.Signature);
            return new(
                $"Of its built-in firmware, Linux reads only {name} in .builtin_fw, the boot processor's file.",
                "Build the object with preboot export --format linux-builtin, and give mixed processors their patches in flash.");
        }

        if (builtin is null)
        {
            return plan.WhyNotInEarlyArchive(patch);
        }

        return new(
            $"It is hidden by built-in firmware: Linux takes {builtin.Name} and then ignores the initrd, even if that is newer.",
            "Rebuild the kernel with the newer microcode, or with none.");
    }

    private async ValueTask LoadIntelAsync(Processor bsp, uint running, Blob blob, BlobScan scan, Func<Patch, PlacedPatch> place)
    {
        if (scan.Defect is not null)
        {
            Refuse(KernelFindings.LinuxDiscards(blob, scan, plan.Supplied), (patch, _) => blob.Holds(patch));
            return;
        }

        Patch? newest = scan.Patches.Where(patch => Matches(patch, bsp.Identity)).MaxBy(patch => patch.Revision);
        if (newest is not null && await PatchLoad.RunAsync(bsp, place(newest), Wants) == LoadOutcome.Applied)
        {
            Summary = $"updated early from {Hex.Dword(running)}, out of {blob.Name}";
            Cache = await CopyAsync(bsp, newest) is { } copy ? [copy] : [];
        }

        CpuIdentity kind = bsp.Identity;
        Note((patch, cpu) => blob.Holds(patch) && cpu.Identity != kind, KernelFindings.OnlyBootProcessorsPatch(Name));
        if (newest is null || newest.Revision <= running)
        {
            Note((patch, _) => blob.Holds(patch), new(
                "Linux gives APs a patch only if it has updated the boot processor with it, and that one needed none.",
                "Have the firmware bring every processor to the same revision."));
        }
    }

    private async ValueTask LoadAmdAsync(Processor bsp, uint running, Blob blob, BlobScan scan, Func<Patch, PlacedPatch> place)
    {
        CpuIdentity identity = bsp.Identity;
        if (scan.Defect is not null)
        {
            RefuseBeyondDefect(blob, scan);
        }

        // A chipset-specific patch ends its container, and one across the signing cutoff is passed over in silence.
        List<Patch>? container = scan.Groups
            .Select(group => group.TakeWhile(patch => !((AmdPatch)patch).Header.IsChipsetSpecific)
                .Where(patch => IsOnSideOf(running, patch)).ToList())
            .FirstOrDefault(group => group.Exists(patch => Matches(patch, identity)));
        Note(
            (patch, cpu) => blob.Holds(patch) && !Trusts(patch, cpu.Identity, cpu.Revision),
            KernelFindings.NotOnDigestList(Name));
        Note((patch, cpu) => blob.Holds(patch) && !Matches(patch, cpu.Identity), KernelFindings.NotInTable(blob));
        Note((patch, _) => blob.Holds(patch) && !IsOnSideOf(running, patch), new(
            "Linux holds every patch against the boot processor's signing cutoff, and this stepping's is on the other side.",
            "Give mixed processors their patches in the firmware's flash."));
        Note((patch, _) => blob.Holds(patch), new(
            "Linux takes the first container that has a patch for the boot processor, and in it the last such patch, "
                + "not the newest.",
            KernelFindings.Rebuild(blob.Container)));
        if (container is null)
        {
            return;
        }

        Patch last = container.Last(patch => Matches(patch, identity));
        bool isApplied = Trusts(last, identity, running)
            && await PatchLoad.RunAsync(bsp, place(last), Wants) == LoadOutcome.Applied;
        if (isApplied && last.Revision != running)
        {
            Summary = $"updated early from {Hex.Dword(running)}, out of {blob.Name}";
        }

        // APs choose from that whole container, and unlike the BSP they get its newest.
        foreach (Patch patch in container.Where(patch => ((AmdPatch)patch).Family == identity.Signature.Family).KeepNewest())
        {
            Cache = await CopyAsync(bsp, patch) is { } copy ? Cache.Add(copy) : Cache;
        }
    }
}
