using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The part of Linux's microcode loader that is the same for both vendors, as its core.c is.</summary>
internal abstract class LinuxKernel(Machine machine, LinuxPlan plan) : Kernel(machine, plan)
{
    protected LinuxPlan Plan { get; } = plan;

    /// <summary>Whether an AP that comes up now searches the boot files itself.</summary>
    protected bool ApsSearch => !HasBooted && !Build.Has(Traits.Reworked);

    protected bool HasBooted { get; set; }

    public override Rendezvous CreateRendezvous(Machine machine, LateChoice choice) =>
        new LinuxRendezvous(machine, cpu => LoadLateAsync(cpu, choice), Started) { UsesNmi = Build.Has(Traits.Reworked) };

    public override LateChoice? ChooseLate(LateOffer offer, Processor control, uint running)
    {
        IEnumerable<Processor> started = Started.Order().Select(number => Machine.Processors[number]);
        List<int> offlineFirstThreads = [.. started.Where(IsOfflineFirstThread).Select(first => first.Number)];
        if (offlineFirstThreads.Count > 0)
        {
            Refuse(LateFindings.FirstThreadOffline(offlineFirstThreads), offer.Holds);
            return null;
        }

        bool isForced = Plan.CommandLine.ForcesMinimumRevision || offer.ForceMinimumRevision;
        return ChooseLate(offer, control, running, forcesMinimum: isForced && Build.Has(Traits.Reworked));
    }

    protected abstract LateChoice? ChooseLate(LateOffer offer, Processor control, uint running, bool forcesMinimum);

    protected abstract ValueTask<LoadOutcome> LoadLateAsync(Processor cpu, LateChoice choice);

    /// <summary>The boot processor's part, on a blob that is in memory.</summary>
    protected abstract ValueTask LoadFromAsync(Processor bsp, uint running, Blob blob, Func<Patch, PlacedPatch> place);

    protected override async ValueTask<Obstacle?> FindWhyOffAsync(Processor bsp)
    {
        if (Plan.CommandLine.WordThatDisables is { } word)
        {
            return new($"The command line has {word}, which turns the loader off.", "Remove it from the command line.");
        }

        if (((await bsp.CpuidAsync(1)).Ecx & CpuidModel.HypervisorBit) != 0)
        {
            return new(
                "CPUID shows a hypervisor, so Linux turns its loader off.", "Update the host, or clear bit 31 of ECX in leaf 1.");
        }

        return Plan.Vendor == Vendor.Amd && AmdFamily.IsFinalRevision(await bsp.ReadRevisionAsync())
            ? new("The running revision is final, so Linux turns its loader off.", "Only a firmware update can change it.")
            : null;
    }

    protected override async ValueTask LoadEarlyAsync(Processor bsp)
    {
        CpuIdentity identity = await bsp.ReadIdentityAsync();
        uint running = await bsp.ReadRevisionAsync();
        Note(WhyUnseen);
        if (Plan.FindBlob(identity) is { } blob)
        {
            Outcome = $"nothing to load in {blob.Name}";
            await WithMappedAsync(blob, place => LoadFromAsync(bsp, running, blob, place));
        }
    }

    /// <summary>The blob that a processor's patch has to be in.</summary>
    protected Blob? BlobFor(CpuIdentity cpu) => Plan.FindBlob(Build.Has(Traits.Reworked) ? BootCpu : cpu);

    protected void TellUpdate(uint from, Blob blob) => Outcome = $"updated early from {Hex.Dword(from)}, out of {blob.Name}";

    private static bool IsOfflineFirstThread(Processor cpu) => cpu is { IsPresent: true, IsEnabled: false, Location.Thread: 0 };

    private Obstacle? WhyUnseen(Patch patch, Processor cpu)
    {
        Blob? searched = BlobFor(cpu.Identity);
        if (Plan.FileOf(patch) is not { } file || searched?.Holds(patch) == true)
        {
            return null;
        }

        if (file == Plan.Builtin)
        {
            string name = FirmwareNames.Of(BootCpu.Vendor, BootCpu.Signature);
            return new(
                $"Of its built-in firmware, Linux reads only {name} in .builtin_fw, the boot processor's file.",
                "Build the object with preboot export --format linux-builtin, and give mixed processors their patches in flash.");
        }

        if (searched is null || searched == Plan.InitrdBlob)
        {
            return Plan.WhyNotInEarlyArchive(patch);
        }

        return new(
            $"It is hidden by built-in firmware: Linux takes {searched.Name} and then ignores the initrd, even if that is newer.",
            "Rebuild the kernel with the newer microcode, or with none.");
    }
}
