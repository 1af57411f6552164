using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>Serves hot-add and resume from the shadow that the patch HOB names, whichever loader published it.</summary>
public sealed class MicrocodeRuntimeModule : PeiModule, IMicrocodeRuntimePpi
{
    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MemoryDiscovered];

    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Produces => [Ppis.MicrocodeRuntime];

    /// <inheritdoc/>
    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        await pei.InstallPpiAsync(Ppis.MicrocodeRuntime, this);
        return EfiStatus.Success;
    }

    /// <inheritdoc/>
    public ValueTask UpdateAsync(DxeServices dxe, IReadOnlyList<int> processors) =>
        LoadAsync(dxe, new ProcessorUpdater(dxe, dxe.MpServices, processors));

    /// <inheritdoc/>
    public ValueTask ResumeAsync(DxeServices dxe) => LoadAsync(dxe, new ProcessorUpdater(dxe, dxe.MpServices));

    private static async ValueTask LoadAsync(DxeServices dxe, ProcessorUpdater updater)
    {
        CpuIdentity[] kinds = await updater.IdentifyAsync();
        MicrocodePatchHob? hob = dxe.FindHob<MicrocodePatchHob>();
        PatchCatalog catalog = await PatchCatalog.OpenAsync(dxe, hob?.Region ?? default);
        MicrocodeRegion shadow = catalog.Shadow;
        if (!kinds.All(catalog.HasPatchFor))
        {
            // Shadowing for old and new processors together keeps the region contiguous.
            IEnumerable<CpuIdentity> known = dxe.Machine.Processors.Where(cpu => cpu.IsPresent).Select(cpu => cpu.Identity);
            CpuIdentity[] wanted = [.. known.Distinct().Where(catalog.HasPatchFor).Union(kinds)];
            catalog = await PatchCatalog.ShadowAsync(dxe, dxe.State.Shadow, wanted);
            if (catalog.Shadow.Size > 0 && shadow.Size > 0)
            {
                dxe.FreePages(shadow.Address);
            }
        }

        await updater.LoadAsync(catalog);
        if (catalog.Shadow.Size > 0)
        {
            MicrocodePatchHob current = catalog.ToHob(dxe.Machine, dxe.State.ProcessorCount);
            dxe.State.Hobs = hob is null ? dxe.State.Hobs.Add(current) : dxe.State.Hobs.Replace(hob, current);
        }
    }
}
