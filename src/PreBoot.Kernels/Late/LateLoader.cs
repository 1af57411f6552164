using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The steps of a late load: choose, stage, rendezvous, and only then update the cache.</summary>
internal sealed class LateLoader(Kernel kernel, LateRequest request)
{
    private readonly Machine machine = kernel.Machine;
    private readonly Processor control = kernel.Machine.Processors.First(cpu => cpu.IsEnabled);

    public LateRequest Request => request;

    public LateLoadReport Report { get; private set; } = new(kernel.Name, null);

    /// <summary>Returns whether the machine lives on.</summary>
    public bool Run()
    {
        LateChoice? choice = null;
        List<CpuidLeaf> before = [];
        bool isAlive = machine.Run(control, "prepare late load", async _ =>
        {
            choice = await PrepareAsync();
            before = await ReadLeavesAsync();
        });
        CpuIdentity kind = control.Identity;
        kernel.Note(
            (patch, cpu) => request.Holds(patch, cpu) && cpu.Identity != kind,
            KernelFindings.OnlyBootProcessorsPatch(kernel.Name));
        if (!isAlive || choice?.Placed is not { } placed)
        {
            return isAlive;
        }

        Machine? unstaged = machine.Packages.Any(package => package.Mailbox is not null) ? machine.Fork() : null;
        List<int> staged = placed.Patch is IntelPatch ? Stage(placed) : [];
        Rendezvous rendezvous = kernel.CreateRendezvous(machine, choice);
        isAlive = rendezvous.Run();
        Conclude(rendezvous, choice);
        Report = new LateLoadReport(kernel.Name, placed.Patch)
        {
            Applied = rendezvous.Applied,
            StagedPackages = staged,
            Stopped = rendezvous.Stopped,
            StoppedWithoutStaging = staged.Count == 0 ? rendezvous.Stopped : TimeOn(unstaged!, choice),
            ChangedLeaves = isAlive ? FindChanges(before) : [],
        };
        return isAlive;
    }

    private async ValueTask<LateChoice?> PrepareAsync()
    {
        machine.Trace?.Milestone(control, "prepare", kernel.Name);
        if (kernel.Disabled is { } off)
        {
            kernel.Note(request.Holds, off);
            return null;
        }

        (CpuIdentity identity, uint running) = (await control.ReadIdentityAsync(), await control.ReadRevisionAsync());
        Patch? newest = request.Microcode.Patches.NewestFor(identity);
        if (kernel.ChooseLate(request, identity, running) is { } choice)
        {
            return choice with { Placed = await kernel.CopyAsync(control, choice.Patch) };
        }

        // Where there is a newer patch, the kernel has said why it refused.
        if (newest?.IsNewerThan(running) != true)
        {
            machine.Report(newest is null ? LateFindings.NoPatch(identity) : LateFindings.NotNewer(newest, running));
        }

        return null;
    }

    private List<int> Stage(PlacedPatch placed)
    {
        List<int> staged = [];
        foreach (Processor cpu in machine.Processors.Where(cpu => cpu.IsEnabled).DistinctBy(cpu => cpu.Location.Package))
        {
            machine.Run(cpu, "staging", async _ =>
            {
                if (await StagingDriver.TryStageAsync(cpu, placed))
                {
                    staged.Add(cpu.Location.Package);
                }
            });
        }

        return staged;
    }

    private void Conclude(Rendezvous rendezvous, LateChoice choice)
    {
        if (rendezvous.Failure is { } failure)
        {
            kernel.Refuse(failure, request.Holds);
        }

        if (rendezvous.Applied == 0)
        {
            machine.Memory.Free(choice.Placed!.Address);
            return;
        }

        // Intel's loaders hold one patch. AMD's under Linux holds one for each stepping, and only this one's is replaced.
        PlacedPatch[] stale =
            [.. kernel.Cache.Where(cached => cached.Patch is IntelPatch || cached.Patch.Fits(control.Identity))];
        Array.ForEach(stale, cached => machine.Memory.Free(cached.Address));
        kernel.Cache = [choice.Placed!, .. kernel.Cache.Except(stale)];
        if (choice.Taint is { } taint)
        {
            machine.Report(taint);
        }
    }

    private TimeSpan TimeOn(Machine fork, LateChoice choice)
    {
        Rendezvous rendezvous = kernel.CreateRendezvous(fork, choice);
        rendezvous.Run();
        return rendezvous.Stopped;
    }

    private async ValueTask<List<CpuidLeaf>> ReadLeavesAsync()
    {
        List<CpuidLeaf> leaves = [];
        var stated = control.Package.Spec.CpuidLeaves.Select(entry => (entry.Leaf, entry.Subleaf)).Distinct();
        foreach ((uint leaf, uint subleaf) in stated)
        {
            leaves.Add(new CpuidLeaf(leaf, subleaf, await control.CpuidAsync(leaf, subleaf)));
        }

        return leaves;
    }

    private List<CpuidLeaf> FindChanges(List<CpuidLeaf> before)
    {
        List<CpuidLeaf> after = [];
        machine.Run(control, "compare CPUID", async _ => after = await ReadLeavesAsync());
        var changes = before.Zip(after).Where(pair => pair.First != pair.Second).ToList();
        changes.ForEach(pair => machine.Report(LateFindings.CpuidChanged(pair.First, pair.Second.Value)));
        return changes.ConvertAll(pair => pair.Second);
    }
}
