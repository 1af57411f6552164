namespace PreBoot.Firmware;

/// <summary>
/// Shadows the patches of all processors, verifies them, loads them on the BSP and then the APs, and publishes the patch HOB.
/// </summary>
public sealed class MicrocodeLoaderModule : PeiModule
{
    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MpServices, Ppis.ShadowMicrocode];

    /// <inheritdoc/>
    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        IMpServices mp = pei.LocatePpi(Ppis.MpServices).Value;
        var updater = new ProcessorUpdater(pei, mp);
        IShadowMicrocodePpi shadow = pei.LocatePpi(Ppis.ShadowMicrocode).Value;
        PatchCatalog catalog = await PatchCatalog.ShadowAsync(pei, shadow, await updater.IdentifyAsync());
        await updater.LoadAsync(catalog);
        pei.CreateHob(catalog.ToHob(pei.Machine, mp.GetNumberOfProcessors().Value.Total));
        return EfiStatus.Success;
    }
}
