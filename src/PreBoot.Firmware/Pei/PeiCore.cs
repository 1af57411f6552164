using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Dispatches modules in dependency order, moves to permanent memory, and hands off to DXE.</summary>
internal sealed class PeiCore(PeiServices pei, IReadOnlyList<PeiModule> modules, PhaseLog phases)
{
    private readonly List<PeiModule> waiting = [.. modules];
    private readonly Queue<BinaryModule> shadowed = [];

    /// <summary>Returns false if there never was memory to run DXE in.</summary>
    public async ValueTask<bool> RunAsync()
    {
        pei.Binaries?.Start();
        while (waiting.FindIndex(module => module.IsReady(pei.Database)) is >= 0 and int index)
        {
            PeiModule module = waiting[index];
            waiting.RemoveAt(index);
            await DispatchAsync(module);
            if (pei.IsMemoryRequested && !pei.State.HasPermanentMemory)
            {
                await MoveToPermanentMemoryAsync();
            }

            // As in EDK II, those that called RegisterForShadow run again after the notifications of permanent memory.
            while (pei.State.HasPermanentMemory && shadowed.TryDequeue(out BinaryModule? again))
            {
                await DispatchAsync(again);
            }

            if (!pei.Database.Contains(Ppis.MicrocodeLoaded) && HasPatchHob())
            {
                await AnnounceAsync(Ppis.MicrocodeLoaded);
            }

            waiting.RemoveAll(other => other.IsRedundant(pei.Database));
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

    /// <summary>Once PEI has ended, in whatever way: adds what the core knows about why binaries failed.</summary>
    public void Explain(BinaryHost host, bool hasCrashed)
    {
        if (hasCrashed)
        {
            string module = pei.Running;
            pei.Ran.Add($"stopped in {module}");
            EndPhase();
            host.PpiServices.ExplainFailureOf(module);
        }

        bool hasFailed = hasCrashed || pei.Machine.Findings.Any(finding => finding.Severity == Severity.Error);
        if (ApStackCheck.Run(host, hasFailed) is { } overrun)
        {
            pei.Machine.Report(overrun);
        }
    }

    private async ValueTask DispatchAsync(PeiModule module)
    {
        VirtualTime start = pei.Machine.Now;
        pei.Owner = pei.Running = module.Name;
        MicrocodePatchHob? patchHob = pei.State.FindHob<MicrocodePatchHob>();
        EfiStatus status = await module.EntryAsync(pei);
        WarnIfSecondLoader(module, hasPublishedPatches: !ReferenceEquals(patchHob, pei.State.FindHob<MicrocodePatchHob>()));
        await pei.Database.RunDeferredAsync();
        pei.Owner = "PEI core";
        pei.Running = "PEI";
        pei.Ran.Add(module.Name);
        pei.Machine.Trace?.Span(pei.Cpu, module.Name, start);
        if (status != EfiStatus.Success)
        {
            pei.Machine.Report(FirmwareFindings.ModuleFailed(module.Name, status));
            pei.Binaries?.PpiServices.ExplainFailureOf(module.Name);
        }

        if (module is BinaryModule { WantsShadow: true } binary)
        {
            shadowed.Enqueue(binary);
        }
    }

    private bool HasPatchHob() => pei.State.FindHob<MicrocodePatchHob>() is not null || pei.Binaries?.Hobs.HasPatchHob == true;

    private void WarnIfSecondLoader(PeiModule module, bool hasPublishedPatches)
    {
        bool isAdded = module.GetType().Assembly != typeof(PeiCore).Assembly;
        bool looksLikeLoader = hasPublishedPatches || module.Consumes.Contains(Ppis.ShadowMicrocode);
        if (isAdded && looksLikeLoader && pei.Binaries is null && modules.Any(other => other is MicrocodeLoaderModule))
        {
            pei.Machine.Report(FirmwareFindings.SecondLoader(module.Name));
        }
    }

    private async ValueTask MoveToPermanentMemoryAsync()
    {
        EndPhase();
        pei.State.HasPermanentMemory = true;
        pei.Binaries?.Memory.MoveToPermanentMemory();
        pei.Machine.Memory.FreeAll(MemoryKind.Temporary);
        await AnnounceAsync(Ppis.MemoryDiscovered);
    }

    private async ValueTask HandOffAsync()
    {
        await AnnounceAsync(Ppis.EndOfPei);
        FirmwareState state = pei.State;
        state.Ppis = [.. pei.Database.Installed.Select(ppi => ppi.Id)];
        state.Shadow = Surviving(Ppis.ShadowMicrocode);
        state.Runtime = Surviving(Ppis.MicrocodeRuntime);
        state.Binaries = pei.Binaries?.HandOff();
        EndPhase(
            "DXE hand-off", $"{Plural.Of(state.Ppis.Length, "PPI")} installed, {Plural.Of(state.Hobs.Length, "HOB")} passed on");
    }

    // A binary's code is gone once a kernel runs, so only C# serves the events after boot.
    private T? Surviving<T>(PpiId<T> id)
        where T : class => pei.Database.Find(id.Id, 0) is { IsBinary: false, Instance: T ppi } ? ppi : null;

    private async ValueTask AnnounceAsync(PpiId id)
    {
        await pei.InstallPpiAsync(id);
        await pei.Database.RunDeferredAsync();
    }

    private void EndPhase()
    {
        EndPhase(pei.State.HasPermanentMemory ? "PEI after memory" : "PEI before memory", string.Join(", ", pei.Ran));
        pei.Ran.Clear();
    }

    // On resume all of PEI is part of the event's one phase.
    private void EndPhase(string name, string detail)
    {
        if (!pei.IsResuming)
        {
            phases.End(name, detail);
        }
    }

    private void ReportStall(PeiModule module)
    {
        List<PpiId> lacks = [.. module.Lacks(pei.Database)];
        pei.Machine.Report(module is BinaryModule binary
            ? BinaryFindings.Stalled(
                binary.Name, binary.Unmet(pei.Database), lacks.Select(WhyMissing), lacks.FindAll(id => ProducerOf(id) is null))
            : FirmwareFindings.Stalled(module.Name, lacks.Select(WhyMissing)));
    }

    private PeiModule? ProducerOf(PpiId id) => modules.FirstOrDefault(other => other.Produces.Contains(id));

    private string WhyMissing(PpiId id) => ProducerOf(id) switch
    {
        null when id.Equals(Ppis.MicrocodeLoaded) => $"{id}, since no loader has published the microcode patch HOB",
        null => $"{id}, which no module produces",
        var producer when waiting.Contains(producer) => $"{id}, whose producer {producer.Name} is stalled too",
        var producer => $"{id}, which {producer.Name} ran without installing",
    };
}
