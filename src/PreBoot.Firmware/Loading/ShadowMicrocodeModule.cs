using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// Produces the shadow PPI. It goes by the FIT where the flash has one, and else by the flash's microcode regions.
/// </summary>
public sealed class ShadowMicrocodeModule : PeiModule, IShadowMicrocodePpi
{
    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MemoryDiscovered];

    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Produces => [Ppis.ShadowMicrocode];

    /// <inheritdoc/>
    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        await pei.InstallPpiAsync(Ppis.ShadowMicrocode, this);
        return EfiStatus.Success;
    }

    /// <inheritdoc/>
    public async ValueTask<EfiResult<MicrocodeRegion>> ShadowMicrocodeAsync(
        FirmwareServices services, IReadOnlyCollection<CpuIdentity> processors)
    {
        CpuIdentity[] kinds = [.. processors.Distinct()];
        IReadOnlyList<ShadowedPatch> inFlash = await services.FindHob<FlashHob>()!.SearchListedAsync(
            services.Cpu, patch => PatchCatalog.IsWanted(patch, kinds));
        List<Patch> wanted = [.. inFlash.Select(found => found.Patch)];
        if (wanted.Count == 0)
        {
            return EfiStatus.NotFound;
        }

        IReadOnlyList<ReadOnlyMemory<byte>> parts = Bundle.PartsOf(wanted, services.Cpu.Identity.Vendor);
        long size = parts.Sum(part => (long)part.Length);
        EfiResult<ulong> pages = services.Allocate(size, MemoryKind.Reserved, "microcode shadow");
        if (!pages.IsSuccess)
        {
            return pages.Status;
        }

        ulong address = pages.Value;
        foreach (ReadOnlyMemory<byte> part in parts)
        {
            await services.Cpu.WriteMemoryAsync(address, part);
            address += (ulong)part.Length;
        }

        return new MicrocodeRegion(pages.Value, (int)size);
    }
}
