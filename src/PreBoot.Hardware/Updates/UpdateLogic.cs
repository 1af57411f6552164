using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>What a processor does on a write to its load MSR. Nothing else changes a revision.</summary>
internal sealed class UpdateLogic(Machine machine)
{
    // Thousands of cores load from one address, and checking the same bytes again would tell nothing new.
    private readonly Dictionary<(ulong Address, CpuSignature Signature), FetchedPatch> fetched = [];
    private long fetchedVersion;

    public List<LoadAttempt> Attempts { get; } = [];

    /// <summary>Reads the patch, from the machine's own memory unless a guest's is given.</summary>
    public PendingLoad Begin(Processor cpu, ulong address, IMemoryReader? guestMemory)
    {
        cpu.Counters.MsrWrites++;
        cpu.Counters.Loads++;
        foreach (MachineObserver observer in machine.Observers)
        {
            observer.LoadStarting(cpu, address);
        }

        cpu.IsLoading = true;
        cpu.Engine.LoadsUnderWay++;
        FetchedPatch found = guestMemory is null ? FetchOwn(cpu, address) : Fetch(cpu.Identity, address, guestMemory);
        bool isStaged = found.Patch is { } patch && cpu.Package.Mailbox?.Holds(patch) == true;
        return new PendingLoad(address, found, machine.Now, Timing.Load(found.Patch?.Size ?? 0, isStaged));
    }

    /// <summary>Checks the patch and applies it to the processor's scope.</summary>
    public LoadAttempt Finish(Processor cpu, PendingLoad load)
    {
        Cancel(cpu);
        LoadResult result = Judge(cpu, load.Fetched);
        var attempt = new LoadAttempt(cpu.Number, machine.Stage, load.Address, load.Fetched.Patch, cpu.Revision, result);
        if (attempt.Result == LoadResult.Accepted)
        {
            cpu.Engine.Revision = cpu.OwnRevision = attempt.Patch!.Revision;
        }

        Attempts.Add(attempt);
        foreach (MachineObserver observer in machine.Observers)
        {
            observer.LoadEnded(cpu, attempt, load.Start);
        }

        return attempt;
    }

    /// <summary>Ends a load, if one is under way, with no effect.</summary>
    public static void Cancel(Processor cpu)
    {
        if (cpu.IsLoading)
        {
            cpu.IsLoading = false;
            cpu.Engine.LoadsUnderWay--;
        }
    }

    private static ulong HeaderAddress(Vendor vendor, ulong written) => written - vendor.TriggerOffset;

    private static FetchedPatch Fetch(CpuIdentity cpu, ulong written, IMemoryReader memory)
    {
        ulong address = HeaderAddress(cpu.Vendor, written);
        var origin = new PatchOrigin("memory", (long)address);
        ReadOnlySpan<byte> header = memory.Read(address, AmdHeader.Size).Span;
        Patch? patch = cpu.Vendor switch
        {
            Vendor.Intel when IntelHeader.IsSound(header) =>
                IntelPatch.Parse(memory.Read(address, (int)new IntelHeader(header).TotalSize), origin, out _),
            Vendor.Amd when AmdHeader.Resembles(header) =>
                AmdPatch.Parse(memory.Read(address, AmdFamily.Find(new AmdHeader(header).Family)!.UsualSize), origin, [], out _),
            _ => null,
        };
        return new FetchedPatch(patch, patch?.Verify().Count == 0);
    }

    private FetchedPatch FetchOwn(Processor cpu, ulong address)
    {
        if (fetchedVersion != machine.Memory.Version || machine.Faults.Watchpoints.Length > 0)
        {
            fetched.Clear();
            fetchedVersion = machine.Memory.Version;
        }

        if (!fetched.TryGetValue((address, cpu.Identity.Signature), out FetchedPatch found))
        {
            return fetched[(address, cpu.Identity.Signature)] = Fetch(cpu.Identity, address, new BusReader(cpu));
        }

        int length = found.Patch?.Size ?? AmdHeader.Size;
        machine.Bus.NoteAccess(cpu, HeaderAddress(cpu.Identity.Vendor, address), length, isWrite: false);
        return found;
    }

    private static bool IsDowngrade(Patch patch, uint running) =>
        patch.Revision != running && !patch.IsNewerThan(running) && patch is not IntelPatch { IsPreProduction: true };

    // Firmware that brings a newly signed patch also brings the means to check it. A kernel has only what the firmware left.
    private bool IsFirmwaresFirstLoad(Processor cpu) =>
        cpu.Revision == SigningCutoff.NoPatch && machine.Stage is not (Stage.Kernel or Stage.LateLoad);

    private LoadResult Judge(Processor cpu, FetchedPatch found) => found.Patch switch
    {
        null => LoadResult.NotAPatch,
        _ when !found.IsIntact => LoadResult.BadChecksum,
        var patch when !patch.Fits(cpu.Identity) => LoadResult.WrongProcessor,
        var patch when IsDowngrade(patch, cpu.Revision) => LoadResult.Older,
        AmdPatch patch when !IsFirmwaresFirstLoad(cpu) && !SigningCutoff.Admits(patch, cpu.Revision) =>
            SigningCutoff.AreOnSameSide(patch.Revision, cpu.Revision) ? LoadResult.BelowMinimum : LoadResult.AcrossSigningCutoff,
        _ when machine.Faults.Has(ProcessorFaultKind.RefusesPatch, cpu) => LoadResult.RefusedByFault,
        _ => LoadResult.Accepted,
    };

    private sealed class BusReader(Processor cpu) : IMemoryReader
    {
        public ReadOnlyMemory<byte> Read(ulong address, int length) => cpu.Machine.Bus.Read(cpu, address, length);
    }
}
