using System.Collections.Immutable;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// What the kernels' loaders have in common: load on the BSP from the boot files, keep a copy, and load that on everyone else.
/// </summary>
/// <remarks>Its state is immutable but for the references to it, so that a shallow copy forks it.</remarks>
internal abstract class Kernel(Machine machine, KernelPlan plan)
{
    private static readonly TimeSpan BringUpTimeout = TimeSpan.FromSeconds(10);

    private ImmutableList<Func<Patch, Processor, Obstacle?>> obstacles = [];

    public string Name => Build.Kind == KernelKind.Linux ? "Linux" : "Xen";

    public KernelBuild Build => plan.Build;

    public Machine Machine { get; private set; } = machine;

    /// <summary>What the early loader did, in a line.</summary>
    public string Summary => Build.Release is null && Build.File is null ? Outcome : $"{Build}; {Outcome}";

    /// <summary>The kernel's own copies, for APs, hot-plug and resume.</summary>
    public ImmutableArray<PlacedPatch> Cache { get; set; } = [];

    /// <summary>The processors that it has ever started.</summary>
    public ImmutableHashSet<int> Started { get; private set; } = [];

    /// <summary>Why the loader is off, if it is.</summary>
    public Obstacle? Disabled { get; protected set; }

    protected string Outcome { get; set; } = "no microcode found";

    /// <summary>The processor that it booted on, which many of its rules go by.</summary>
    protected CpuIdentity BootCpu { get; private set; }

    public Kernel ForkOnto(Machine fork)
    {
        var copy = (Kernel)MemberwiseClone();
        copy.Machine = fork;
        return copy;
    }

    /// <summary>
    /// Runs the early loader and starts the APs. Like the other steps, it returns whether the machine lives on.
    /// </summary>
    public bool Boot() => Machine.Run(Machine.Bsp, Name, async bsp =>
    {
        Started = [bsp.Number];
        BootCpu = bsp.Identity;
        foreach (Finding finding in plan.FindWarnings(Name))
        {
            Machine.Report(finding);
        }

        Disabled = Build.Vendors.Contains(plan.Vendor) ? await FindWhyOffAsync(bsp) : KernelFindings.NoLoader(Build, plan.Vendor);
        if (Disabled is null)
        {
            Note((patch, cpu) => patch is IntelPatch && !MatchesIntel(patch, cpu.Identity), KernelFindings.EmptyMask(Name));
            await LoadEarlyAsync(bsp);
        }
        else
        {
            Outcome = "loader off";
            Note((patch, _) => plan.FileOf(patch) is not null, Disabled);
        }

        await StartAsync(Machine.Processors);
        await EndBootAsync(bsp);
    });

    public bool BringOnline(IEnumerable<Processor> processors) =>
        Machine.Run(Machine.Bsp, $"{Name} hot-plug", _ => StartAsync(processors));

    public bool Resume() => Machine.Run(Machine.Bsp, $"{Name} resume", async bsp =>
    {
        await ComeUpAsync(bsp);
        await StartAsync(Machine.Processors);
    });

    /// <summary>What kept a patch that was given to this kernel from a processor.</summary>
    public Obstacle? Explain(Patch patch, Processor cpu) =>
        obstacles.Select(explain => explain(patch, cpu)).FirstOrDefault(obstacle => obstacle is not null);

    /// <summary>Records why some patches do not load. Where several reasons apply, the first counts.</summary>
    public void Note(Func<Patch, Processor, bool> applies, Obstacle obstacle) =>
        Note((patch, cpu) => applies(patch, cpu) ? obstacle : null);

    /// <summary>The same, where the reason depends on the patch and the processor.</summary>
    public void Note(Func<Patch, Processor, Obstacle?> explain) => obstacles = obstacles.Add(explain);

    /// <summary>Reports a finding that is also the reason why some patches do not load.</summary>
    public void Refuse(Finding finding, Func<Patch, Processor, bool> applies)
    {
        Machine.Report(finding);
        Note(applies, new Obstacle(finding.Cause, finding.Remedy));
    }

    /// <summary>Picks the patches for a late load that a processor leads, and reports why if there is none.</summary>
    public abstract LateChoice? ChooseLate(LateOffer offer, Processor control, uint running);

    public abstract Rendezvous CreateRendezvous(Machine machine, LateChoice choice);

    /// <summary>The copies that it holds once a late load has brought new ones.</summary>
    public virtual IEnumerable<PlacedPatch> KeepAfterLateLoad(IReadOnlyList<PlacedPatch> loaded) => loaded;

    /// <summary>Copies a patch into the kernel's memory; null if there is none left.</summary>
    public async ValueTask<PlacedPatch?> CopyAsync(Processor cpu, Patch patch)
    {
        if (Machine.Bus.Allocate(patch.Size, MemoryKind.Kernel, $"{Name} microcode cache") is not { } region)
        {
            Machine.Report(KernelFindings.NoMemory(Name));
            Note(
                (other, _) => other.HasSameBytes(patch),
                new($"{Name} had no memory for its copy.", "Give the machine more memory."));
            return null;
        }

        await cpu.WriteMemoryAsync(region.Address, patch.Bytes);
        return new PlacedPatch(region.Address, patch);
    }

    protected abstract ValueTask<Obstacle?> FindWhyOffAsync(Processor bsp);

    protected abstract ValueTask LoadEarlyAsync(Processor bsp);

    /// <summary>Once the APs are up, and before the boot files are gone.</summary>
    protected virtual ValueTask EndBootAsync(Processor bsp) => default;

    /// <summary>What each processor does as it comes up.</summary>
    protected abstract ValueTask LoadCachedAsync(Processor cpu);

    /// <summary>
    /// To the processor an empty platform mask admits every platform id, but kernels want a bit in common. Linux makes an
    /// exception for the processors that have no platform id.
    /// </summary>
    protected bool MatchesIntel(Patch patch, CpuIdentity cpu) =>
        patch.Fits(cpu) && ((Build.Kind == KernelKind.Linux && !cpu.HasPlatformId) || patch.Targets.Any(target =>
            target.Signature == cpu.Signature && target.PlatformMask != 0 && target.Admits(cpu.PlatformId)));

    /// <summary>The kernel's copy of a patch, which is made and kept if there is none yet.</summary>
    protected async ValueTask<PlacedPatch?> KeepAsync(Processor cpu, Patch patch)
    {
        if (Cache.FirstOrDefault(placed => placed.Patch == patch) is { } kept)
        {
            return kept;
        }

        PlacedPatch? copy = await CopyAsync(cpu, patch);
        Cache = copy is null ? Cache : Cache.Add(copy);
        return copy;
    }

    /// <summary>
    /// Puts a blob where the boot loader would, runs the BSP's part on it, and frees it, as kernels free their boot files.
    /// </summary>
    protected async ValueTask WithMappedAsync(Blob blob, Func<Func<Patch, PlacedPatch>, ValueTask> use)
    {
        int skew = (int)(blob.Offset % PhysicalMemory.PageSize);
        MemoryRegion region = Machine.Memory.Allocate(skew + (long)blob.Bytes.Length, MemoryKind.Kernel, blob.Name)
            ?? throw new PreBootException(KernelFindings.DoesNotFit(blob));
        Machine.Memory.Share(region.Address + (ulong)skew, blob.Bytes);
        await use(patch => new PlacedPatch(region.Address + (ulong)(skew + blob.OffsetOf(patch)), patch));
        Machine.Memory.Free(region.Address);
    }

    /// <summary>Reports that the kernel stops reading a blob at a defect, and so loses the patches behind it.</summary>
    protected void RefuseBeyondDefect(Blob blob, BlobScan scan) =>
        Refuse(KernelFindings.StopsEarly(Name, blob, scan, plan.Supplied), (patch, _) => blob.OffsetOf(patch) >= scan.StopOffset);

    /// <summary>Says why the patches outside the blob that the kernel chose go unseen.</summary>
    protected void NoteUnseen(Blob? chosen, Func<Patch, Obstacle> why)
    {
        foreach (Patch patch in plan.Supplied.Patches.Where(patch => patch.Vendor == plan.Vendor && chosen?.Holds(patch) != true))
        {
            Note((other, _) => other == patch, why(patch));
        }
    }

    private ValueTask ComeUpAsync(Processor cpu) => Disabled is null ? LoadCachedAsync(cpu) : default;

    // One at a time, so that a thread never loads while its sibling does.
    private async ValueTask StartAsync(IEnumerable<Processor> processors)
    {
        List<Processor> aps = [.. processors.Where(cpu => cpu.IsEnabled && !cpu.IsBsp)];
        foreach (Processor ap in aps)
        {
            var up = new Signal(Machine, "an AP to come up");
            ProcessorTask task = Machine.Scheduler.Start(ap, $"{Name} AP start", ComeUpAsync, ended: _ => up.Set());
            if (!await Machine.Bsp.WaitAsync(up, BringUpTimeout))
            {
                Machine.Scheduler.Drop(task);
                Machine.Report(KernelFindings.DidNotComeUp(Name, BringUpTimeout), ap);
            }
        }

        Started = Started.Union(aps.Select(ap => ap.Number));
    }
}
