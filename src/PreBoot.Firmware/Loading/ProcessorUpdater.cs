using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Identifies some processors and loads their patches. APs only record results; the BSP does the reporting.</summary>
/// <param name="services">The phase's services.</param>
/// <param name="mp">MP services.</param>
/// <param name="only">
/// The APs to visit one by one through StartupThisAP; null for all processors at once through StartupAllAPs.
/// </param>
internal sealed class ProcessorUpdater(FirmwareServices services, IMpServices mp, IReadOnlyList<int>? only = null)
{
    private static readonly TimeSpan ApTimeout = TimeSpan.FromSeconds(1);

    private readonly Dictionary<int, Member> members = [];

    /// <summary>Asks each processor what it is, and returns the distinct answers.</summary>
    public async ValueTask<CpuIdentity[]> IdentifyAsync()
    {
        foreach (int number in only ?? Enumerable.Range(0, mp.GetNumberOfProcessors().Value.Total))
        {
            ProcessorInfo info = mp.GetProcessorInfo(number).Value;
            if (info.Status.HasFlag(ProcessorStatus.Enabled))
            {
                members.Add(number, new Member(number, info.Location));
            }
        }

        await RunAsync([.. members.Values], async (cpu, member) => member.Identity = await cpu.ReadIdentityAsync());
        return [.. members.Values.Select(member => member.Identity).Distinct()];
    }

    /// <summary>Loads in rounds: in each, at most one thread of every update engine takes part.</summary>
    public async ValueTask LoadAsync(PatchCatalog catalog)
    {
        Scope scope = await ReadUpdateScopeAsync(services.Cpu);
        List<Member[]> engines =
        [
            .. members.Values
                .GroupBy(member => (member.Location.FirstOf(scope), member.Identity))
                .Select(threads => threads.OrderBy(member => member.Number != services.Cpu.Number).ToArray()),
        ];
        await RunAsync(engines.ConvertAll(threads => threads[0]), LoadOneAsync);

        // The siblings of a thread that is current take a turn too: on AMD they must, and some engines serve one thread only.
        bool isAmd = services.Cpu.Identity.Vendor == Vendor.Amd;
        engines.RemoveAll(threads => scope != Scope.Core || !(isAmd || threads[0].IsCurrent));
        for (int turn = 1; engines.Exists(threads => threads.Length > turn); turn++)
        {
            await RunAsync([.. engines.Where(threads => threads.Length > turn).Select(threads => threads[turn])], LoadOneAsync);
        }

        async ValueTask LoadOneAsync(Processor cpu, Member member) =>
            member.IsCurrent = await BringUpToDateAsync(cpu, member.Identity, catalog);
    }

    /// <summary>Returns whether there is a patch for the processor, and it now needs it no more.</summary>
    private static async ValueTask<bool> BringUpToDateAsync(Processor cpu, CpuIdentity identity, PatchCatalog catalog)
    {
        uint running = await cpu.ReadRevisionAsync();
        if (catalog.Choose(identity, running) is not { } patch)
        {
            return false;
        }

        // An AMD thread loads the revision that it already shows, because part of a patch takes effect for each thread alone.
        bool isNeeded = identity.Vendor == Vendor.Intel
            ? patch.Revision > running
            : patch.Revision >= running && !AmdFamily.IsFinalRevision(running);
        if (!isNeeded)
        {
            return true;
        }

        await cpu.LoadPatchAsync(patch.Address);
        return await cpu.ReadRevisionAsync() == patch.Revision;
    }

    private static async ValueTask<Scope> ReadUpdateScopeAsync(Processor cpu)
    {
        if (cpu.Identity.Vendor == Vendor.Amd
            || (await cpu.ReadMsrAsync(Msr.ArchCapabilities) & BuiltInMsrs.HasMcuEnumeration) == 0)
        {
            return Scope.Core;
        }

        return ((await cpu.ReadMsrAsync(Msr.McuEnumeration) >> 8) & 0xFF) switch
        {
            BuiltInMsrs.UniformPackageScope => Scope.Package,
            BuiltInMsrs.UniformPlatformScope => Scope.Platform,
            _ => Scope.Core,
        };
    }

    /// <summary>
    /// Runs a step on some members, the BSP first. One that does not come back is reported, and left out from then on.
    /// </summary>
    private async ValueTask RunAsync(List<Member> chosen, Func<Processor, Member, ValueTask> step)
    {
        Dictionary<int, Member> outstanding = chosen.ToDictionary(member => member.Number);
        await RunHereAsync(services.Cpu);
        if (only is not null)
        {
            foreach (Member member in chosen)
            {
                await mp.StartupThisApAsync(RunHereAsync, member.Number, ApTimeout);
            }
        }
        else if (outstanding.Count > 0)
        {
            await mp.StartupAllApsAsync(RunHereAsync, singleThread: false, ApTimeout);
        }

        foreach (int number in outstanding.Keys)
        {
            members.Remove(number);
            services.Report(FirmwareFindings.TimedOut(ApTimeout), services.Machine.Processors[number]);
        }

        async ValueTask RunHereAsync(Processor cpu)
        {
            if (outstanding.TryGetValue(cpu.Number, out Member? member))
            {
                await step(cpu, member);
                outstanding.Remove(cpu.Number);
            }
        }
    }

    private sealed class Member(int number, ProcessorLocation location)
    {
        public int Number { get; } = number;

        public ProcessorLocation Location { get; } = location;

        public CpuIdentity Identity { get; set; }

        public bool IsCurrent { get; set; }
    }
}
