using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Linux's late load: all gather, the first thread of each core loads, and then its siblings do.</summary>
internal class LinuxRendezvous(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load, IReadOnlySet<int> started)
    : Rendezvous(machine, "Linux", load)
{
    private static readonly TimeSpan OfflineTimeout = TimeSpan.FromSeconds(0.5);

    /// <summary>False for the loader before the rework, which only stops the processors.</summary>
    public bool UsesNmi { get; init; } = true;

    protected override TimeSpan CallInTimeout => TimeSpan.FromSeconds(1);

    // An NMI during a load can use a microcode routine that is half replaced, so Intel's threads wait where NMIs are masked.
    protected override bool WaitsInNmi(Processor cpu) => UsesNmi && Machine.Spec.Vendor == Vendor.Intel;

    protected override async ValueTask ControlAsync(Processor cpu)
    {
        // An offline sibling can still take an NMI, so it is held in the handler too.
        List<Processor> offline = [.. Machine.Processors.Where(other => IsOffline(other) && WaitsInNmi(other))];
        var parked = new Signal(Machine, "offline siblings", offline.Count);
        offline.ForEach(sibling => Start(sibling, "NMI while offline", ParkAsync, TaskLevel.Nmi));

        bool areParked = await cpu.WaitAsync(parked, OfflineTimeout);
        if (!areParked)
        {
            Fail(LateFindings.NoCallIn(Protocol, OfflineTimeout, Absent(offline)));
        }

        if (areParked && await GatherAsync(cpu))
        {
            LetFirstThreadsLoad(cpu);
            await LoadAsync(cpu);
            await AwaitLoadsAsync(cpu);
        }

        async ValueTask ParkAsync(Processor sibling)
        {
            await CallInAsync(sibling, parked);
            await sibling.WaitAsync(Exit);
        }
    }

    protected override async ValueTask SiblingAsync(Processor cpu)
    {
        if (await WaitForTurnAsync(cpu))
        {
            await LoadAsync(cpu);
        }
    }

    private bool IsOffline(Processor cpu) => cpu is { IsPresent: true, IsEnabled: false } && started.Contains(cpu.Number);
}
