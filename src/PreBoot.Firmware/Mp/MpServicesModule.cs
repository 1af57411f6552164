namespace PreBoot.Firmware;

/// <summary>Produces both MP services PPIs. APs need stacks, so it waits for memory.</summary>
public sealed class MpServicesModule : PeiModule
{
    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MemoryDiscovered];

    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Produces => [Ppis.MpServices, Ppis.MpServices2];

    /// <inheritdoc/>
    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        var mp = new MpServices(pei.Machine, pei.State);
        await pei.InstallPpiAsync(Ppis.MpServices, mp);
        await pei.InstallPpiAsync(Ppis.MpServices2, mp);
        return EfiStatus.Success;
    }
}
