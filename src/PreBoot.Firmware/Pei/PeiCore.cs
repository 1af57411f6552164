using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Dispatches modules in dependency order, moves to permanent memory, and hands off to DXE.</summary>
internal sealed class PeiCore(PeiServices pei, IReadOnlyList<PeiModule> modules, PhaseLog phases)
{
    private readonly List<PeiModule> waiting = [.. modules];
    private readonly List<string> dispatched = [];

    /// <summary>Returns false if there never was memory to run DXE in.</summary>
    public async ValueTask<bool> RunAsync()
    {
        while (waiting.FindIndex(module => module.Consumes.All(pei.Database.Contains)) is >= 0 and int index)
        {
            PeiModule module = waiting[index];
            waiting.RemoveAt(index);
            await DispatchAsync(module);
            if (pei.IsMemoryRequested && !pei.State.HasPermanentMemory)
            {
                await MoveToPermanentMemoryAsync();
            }
        }

        EndPhase();
        waiting.ForEach(ReportStall);
        if (!pei.State.HasPermanentMemory)
        {
            pei.Machine.Report(FirmwareFindings.NoPermanentMemory());
            return false;
        }

        await HandOffAsync();
        return true;
    }

    private async ValueTask DispatchAsync(PeiModule module)
    {
        VirtualTime start = pei.Machine.Now;
        pei.Owner = module.Name;
        pei.Machine.Scheduler.Current!.Name = module.Name;
        EfiStatus status = await module.EntryAsync(pei);
        await pei.Database.RunDeferredAsync();
        pei.Owner = "PEI core";
        pei.Machine.Scheduler.Current!.Name = "PEI";
        dispatched.Add(module.Name);
        pei.Machine.Trace?.Span(pei.Cpu, module.Name, start);
        if (status != EfiStatus.Success)
        {
            pei.Machine.Report(FirmwareFindings.ModuleFailed(module.Name, status));
        }
    }

    private async ValueTask MoveToPermanentMemoryAsync()
    {
        EndPhase();
        pei.State.HasPermanentMemory = true;
        pei.Machine.Memory.FreeAll(MemoryKind.Temporary);
        await AnnounceAsync(Ppis.MemoryDiscovered);
    }

    private async ValueTask HandOffAsync()
    {
        await AnnounceAsync(Ppis.EndOfPei);
        FirmwareState state = pei.State;
        state.Ppis = [.. pei.Database.Installed];
        state.Shadow = pei.Database.Find(Ppis.ShadowMicrocode, 0) as IShadowMicrocodePpi;
        state.Runtime = pei.Database.Find(Ppis.MicrocodeRuntime, 0) as IMicrocodeRuntimePpi;
        phases.End(
            "DXE hand-off", $"{Plural.Of(state.Ppis.Length, "PPI")} installed, {Plural.Of(state.Hobs.Length, "HOB")} passed on");
    }

    private async ValueTask AnnounceAsync(PpiId id)
    {
        await pei.InstallPpiAsync(id);
        await pei.Database.RunDeferredAsync();
    }

    private void EndPhase()
    {
        phases.End(pei.State.HasPermanentMemory ? "PEI after memory" : "PEI before memory", string.Join(", ", dispatched));
        dispatched.Clear();
    }

    private void ReportStall(PeiModule module) => pei.Machine.Report(FirmwareFindings.Stalled(
        module.Name,
        from id in module.Consumes
        where !pei.Database.Contains(id)
        let producer = modules.FirstOrDefault(other => other.Produces.Contains(id))
        select producer is null ? $"{id}, which no module produces"
            : waiting.Contains(producer) ? $"{id}, whose producer {producer.Name} is stalled too"
            : $"{id}, which {producer.Name} ran without installing"));
}
