using System.Text.Json;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Puts what a boot under QEMU showed before the checks that judge every boot.</summary>
internal sealed class QemuEvidence(MachineDefinition definition, Machine machine, GuestSetup setup, QemuResult result)
{
    private BootProgress Progress => result.Progress;

    public static string KeyOf(string name) => JsonNamingPolicy.KebabCaseLower.ConvertName(name);

    public Evidence Gather()
    {
        KernelModel kernel = ModelOfFoundKernel() ?? setup.Kernel;
        PatchSet supplied = (setup with { Kernel = kernel }).Supplied;
        if (result.IsBridged)
        {
            FindUnchecked().ToList().ForEach(finding => machine.Report(finding));
        }

        var guest = new GuestReport(
            KeyOf(setup.Guest.Kind.ToString()),
            setup.Guest.Source,
            KeyOf(result.Ending.Kind.ToString()),
            result.IsBridged,
            Progress.Remarks,
            [.. result.Accesses.Select(ReportOf)],
            setup.Files,
            [.. LoadsOf(kernel, supplied)],
            [.. Progress.ShadowCalls.Select(ReportOf)]);
        MachineDefinition judged = result.IsBridged ? definition : definition with { Expectations = [] };
        var explainer = new MissExplainer(definition, machine, setup.Firmware, kernel);
        return new Evidence(judged, machine, GuestSetup.Join(supplied, LoadedFromElsewhere(supplied)))
        {
            Guest = guest,
            Phases = Progress.Timeline.Phases,
            History = Progress.Timeline.History,
            Shadow = Shadow(),
            UsesSamples = setup.UsesSamples,
            HasStopped = result.Ending.IsPremature,
            Explain = result.Ending.IsPremature ? (_, _) => null : explainer.Explain,
        };
    }

    // An AMD patch has no container in memory, and perhaps not the file's length, so bytes cannot be compared.
    private static Patch? FindOriginal(Patch loaded, PatchSet? among) => among?.WithDamaged
        .FirstOrDefault(patch => patch.Revision == loaded.Revision && patch.Targets.Intersect(loaded.Targets).Any());

    private static string? StageOf(LoadedModule? module) => module is null ? null : KeyOf(module.Stage.ToString());

    private static AccessReport ReportOf(GuestAccess each) => new(
        each.Processor,
        Hex.Number(each.Address),
        each.Access.IsWrite ? "wrmsr" : "rdmsr",
        Hex.Number(each.Access.Msr.Index),
        Hex.Number(each.Access.Value),
        each.Access.Faulted,
        each.Load?.Result.Key,
        each.Load?.Patch is { } patch ? Hex.Dword(patch.Revision) : null,
        StageOf(each.Module),
        each.Module?.Name);

    private static ShadowCallReport ReportOf(ShadowCall call) => new(
        call.Processor,
        call.AccessesBefore,
        [.. call.Processors.Select(cpu => new CpuIdReport($"{cpu.Signature}", cpu.PlatformId))]);

    /// <summary>The files that a boot loader chose, as they were found in memory.</summary>
    private KernelModel? ModelOfFoundKernel() => Progress.Kernel?.Handover is { Initrd: { } initrd } found
        ? KernelModel.Of(GuestKind.Linux, initrd.HandOver(), found.CommandLine, Progress.Identities)
        : null;

    /// <summary>Where no revision would show that something was never tried.</summary>
    private IEnumerable<Finding> FindUnchecked()
    {
        bool firmwareLoaded = result.Accesses.Any(access => access is { Load: not null, Module.Stage: GuestStage.Firmware });
        bool firmwareHadItsTurn = Progress.Kernel is not null || result.Ending.Kind != EndingKind.Matched;
        if (setup.Firmware is { Offered: not null } firmware && Progress.ShadowCalls.Count == 0
            && !firmwareLoaded && firmwareHadItsTurn)
        {
            yield return ChainFindings.ShadowUnused(firmware.Guest.Source, Progress.ShadowModuleRan);
        }

        // The firmware's loader makes it a good ending, whatever came after that.
        if (setup.Guest is ChainGuest && result.Ending.IsGood && Progress.Kernel is null)
        {
            bool kernelHasRun = Progress.KernelSpeaks || result.Ending.Kind == EndingKind.Reported;
            yield return kernelHasRun
                ? ChainFindings.KernelNotFound(setup.Guest.Source)
                : ChainFindings.KernelNotReached(setup.Guest.Source);
        }

        bool kernelLoaded = result.Accesses.Any(access => access is { Load: not null, Module.Stage: GuestStage.Kernel });
        bool choseItsFiles = setup.Guest.Kind is GuestKind.Disk or GuestKind.EfiApplication;
        if (choseItsFiles && Progress.Kernel is { Handover: null, MayLoad: true } kernel && !kernelLoaded)
        {
            yield return ChainFindings.KernelFilesUnseen(setup.Guest.Source, kernel.Name);
        }
    }

    /// <summary>Patches that the guest took from a place of its own, such as firmware built into Linux.</summary>
    private PatchSet LoadedFromElsewhere(PatchSet supplied) => PatchSet.Of(machine.Loads
        .Where(load => load.Result == LoadResult.Accepted)
        .Select(load => load.Patch!)
        .DistinctBy(patch => (patch.Revision, patch.Targets[0]))
        .Where(patch => FindOriginal(patch, supplied) is null));

    private IEnumerable<LoadReport> LoadsOf(KernelModel kernel, PatchSet supplied)
    {
        PatchSet kernelsOwn = GuestSetup.Join(setup.Given, kernel.Supplied);
        return
            from access in result.Accesses
            where access.Load?.Patch is not null
            let signature = machine.Processors[access.Processor].Identity.Signature
            let load = access.Load!
            group access by (access.Module?.Stage, access.Module?.Name, signature, load.Patch!.Revision, load.Result) into alike
            let first = alike.First()
            let own = first.Module?.Stage == GuestStage.Kernel ? kernelsOwn : supplied
            select new LoadReport(
                StageOf(first.Module),
                alike.Key.Name,
                $"{alike.Key.signature}",
                Hex.Dword(alike.Key.Revision),
                alike.Key.Result.Key,
                FindOriginal(first.Load!.Patch!, own)?.Origin.ToString(),
                [.. alike.Select(access => access.Processor).Distinct().Order()]);
    }

    private ShadowReport Shadow()
    {
        if (setup.Firmware?.Offered is not { } offered || Progress.ShadowCalls is not [{ Content.IsEmpty: false } call, ..])
        {
            return ShadowReport.None;
        }

        IEnumerable<Patch> originals =
            PatchSet.Parse(call.Content, "memory").WithDamaged.Select(copy => offered.FirstOrDefault(copy.HasSameBytes) ?? copy);
        return new ShadowReport(call.Address, call.Content.Length, [.. originals], offered);
    }
}
