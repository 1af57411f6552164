using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>The verified patches that a loader can choose from, and the one rule by which every processor chooses.</summary>
internal sealed class PatchCatalog(MicrocodeRegion shadow, IReadOnlyList<ShadowedPatch> intact)
{
    /// <summary>Empty if the patches are loaded straight from flash.</summary>
    public MicrocodeRegion Shadow { get; } = shadow;

    /// <summary>
    /// Shadows the processors' patches. If that gives nothing, it falls back to searching the flash, as EDK II does.
    /// </summary>
    public static async ValueTask<PatchCatalog> ShadowAsync(
        FirmwareServices services, IShadowMicrocodePpi? ppi, IReadOnlyCollection<CpuIdentity> kinds)
    {
        EfiResult<MicrocodeRegion> shadow = ppi is null ? EfiStatus.NotFound : await ppi.ShadowMicrocodeAsync(services, kinds);
        if (shadow.IsSuccess)
        {
            return await OpenAsync(services, shadow.Value);
        }

        if (shadow.Status != EfiStatus.NotFound)
        {
            services.Report(FirmwareFindings.ShadowFailed(shadow.Status));
        }

        IReadOnlyList<ShadowedPatch> inFlash = await services.FindHob<FlashHob>()!.SearchAllRegionsAsync(services.Cpu);
        return new PatchCatalog(default, KeepIntact(services, inFlash.Where(found => kinds.Any(found.Patch.Fits)), "flash"));
    }

    public static async ValueTask<PatchCatalog> OpenAsync(FirmwareServices services, MicrocodeRegion shadow) =>
        new(shadow, KeepIntact(services, await shadow.ReadPatchesAsync(services.Cpu), "the shadow"));

    /// <summary>The newest patch that fits and that the processor can take, even if it runs a newer one.</summary>
    public static ShadowedPatch? Choose(IEnumerable<ShadowedPatch> patches, CpuIdentity cpu, uint running)
    {
        ShadowedPatch? newest = null;
        foreach (ShadowedPatch candidate in patches)
        {
            // Unsigned, as in EDK II, so that a pre-production revision beats every other.
            if (candidate.Patch.Fits(cpu) && (newest is null || candidate.Revision > newest.Revision)
                && (cpu.Vendor == Vendor.Intel || SigningCutoff.AreOnSameSide(candidate.Revision, running)))
            {
                newest = candidate;
            }
        }

        return newest;
    }

    public ShadowedPatch? Choose(CpuIdentity cpu, uint running) => Choose(intact, cpu, running);

    public bool HasPatchFor(CpuIdentity cpu) => intact.Any(candidate => candidate.Patch.Fits(cpu));

    public MicrocodePatchHob ToHob(Machine machine, int processorCount) =>
        new(Shadow, [.. machine.Processors.Take(processorCount).Select(OffsetFor)]);

    private ulong OffsetFor(Processor cpu) => Shadow.Size > 0 && Choose(cpu.Identity, cpu.Revision) is { } chosen
        ? chosen.Address - Shadow.Address
        : MicrocodePatchHob.NoPatch;

    private static List<ShadowedPatch> KeepIntact(FirmwareServices services, IEnumerable<ShadowedPatch> patches, string place)
    {
        List<ShadowedPatch> intact = [];
        foreach (ShadowedPatch candidate in patches)
        {
            if (candidate.Patch.Verify() is [Finding defect, ..])
            {
                services.Report(FirmwareFindings.DamagedPatch(candidate.Patch, place, defect));
            }
            else
            {
                intact.Add(candidate);
            }
        }

        return intact;
    }
}
