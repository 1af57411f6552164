using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The steps of a late load: choose, stage, rendezvous, and only then update the cache.</summary>
internal sealed class LateLoader(Kernel kernel, LateRequest request)
{
    private readonly Machine machine = kernel.Machine;
    private readonly Processor control = kernel.Machine.Processors.First(cpu => cpu.IsEnabled);

    public LateOffer Offer => field ??= request.Source?.Open(request, kernel.Build, control.Identity)
        ?? new(request.Microcode, [], request.Microcode.Patches, request.ForceMinimumRevision);

    public LateLoadReport Report { get; private set; } = new(kernel.Name, null);

    /// <summary>Returns whether the machine lives on.</summary>
    public bool Run()
    {
        LateChoice? choice = null;
        List<CpuidLeaf> before = [];
        LateOffer offer = Offer;
        bool isAlive = machine.Run(control, "prepare late load", async _ =>
        {
            choice = await PrepareAsync(offer);
            before = await ReadLeavesAsync();
        });
        if (!isAlive || choice is null)
        {
            return isAlive;
        }

        Machine? unstaged = machine.Packages.Any(package => package.Mailbox is not null) ? machine.Fork() : null;
        List<int> staged = choice.Patch is IntelPatch && kernel.Build.Has(Traits.Stages) ? Stage(choice.Placed[0]) : [];
        Rendezvous rendezvous = kernel.CreateRendezvous(machine, choice);
        isAlive = rendezvous.Run();
        Conclude(rendezvous, choice);
        Report = new LateLoadReport(kernel.Name, choice.Patch)
        {
            Applied = rendezvous.Applied,
            StagedPackages = staged,
            Stopped = rendezvous.Stopped,
            StoppedWithoutStaging = staged.Count == 0 ? rendezvous.Stopped : TimeOn(unstaged!, choice),
            ChangedLeaves = isAlive ? FindChanges(before) : [],
        };
        return isAlive;
    }

    private async ValueTask<LateChoice?> PrepareAsync(LateOffer offer)
    {
        machine.Trace?.Milestone(control, "prepare", kernel.Name);
        if (kernel.Disabled is { } off)
        {
            kernel.Note(offer.Holds, off);
            return null;
        }

        if (kernel.Build.HasLateLoading == false)
        {
            kernel.Refuse(LateFindings.NoLateLoader(kernel.Build), offer.Holds);
            return null;
        }

        if (offer.SoughtName is { } name)
        {
            kernel.Note((patch, _) => offer.IsUnopened(patch), LateFindings.NotOpened(name, offer.Files));
        }

        (CpuIdentity identity, uint running) = (await control.ReadIdentityAsync(), await control.ReadRevisionAsync());
        Patch? newest = offer.Microcode.Patches.NewestFor(identity);
        if (kernel.ChooseLate(offer, control, running) is { } choice)
        {
            return await PlaceAsync(choice);
        }

        // Where there is a newer patch, the kernel has said why it refused.
        if (newest?.IsNewerThan(running) != true)
        {
            machine.Report(newest is null ? LateFindings.NoPatch(identity) : LateFindings.NotNewer(newest, running));
        }

        return null;
    }

    /// <summary>Null if the kernel runs out of memory.</summary>
    private async ValueTask<LateChoice?> PlaceAsync(LateChoice choice)
    {
        List<PlacedPatch> placed = [];
        foreach (Patch patch in choice.Patches)
        {
            if (await kernel.CopyAsync(control, patch) is not { } copy)
            {
                placed.ForEach(earlier => machine.Memory.Free(earlier.Address));
                return null;
            }

            placed.Add(copy);
        }

        return choice with { Placed = placed };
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
            kernel.Refuse(failure, Offer.Holds);
        }

        PlacedPatch[] kept = [.. rendezvous.Applied == 0 ? kernel.Cache : kernel.KeepAfterLateLoad(choice.Placed)];
        foreach (PlacedPatch stale in kernel.Cache.Concat(choice.Placed).Except(kept))
        {
            machine.Memory.Free(stale.Address);
        }

        kernel.Cache = [.. kept];
        if (rendezvous.Applied > 0 && choice.Taint is { } taint)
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
