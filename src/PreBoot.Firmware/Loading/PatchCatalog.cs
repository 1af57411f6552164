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
        FirmwareServices services, IShadowMicrocodePpi? ppi, CpuIdentity[] kinds)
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

        IReadOnlyList<ShadowedPatch> inFlash = await services.FindHob<FlashHob>()!.SearchAllRegionsAsync(
            services.Cpu, patch => IsWanted(patch, kinds) && PassesChecksum(services, patch, "flash"));
        return new PatchCatalog(default, inFlash);
    }

    public static async ValueTask<PatchCatalog> OpenAsync(FirmwareServices services, MicrocodeRegion shadow) =>
        new(shadow, await shadow.SearchAsync(services.Cpu, patch => PassesChecksum(services, patch, "the shadow")));

    /// <summary>Whether a patch is worth shadowing for any of some processors, going by its headers alone.</summary>
    public static bool IsWanted(Patch patch, ReadOnlySpan<CpuIdentity> kinds)
    {
        foreach (CpuIdentity kind in kinds)
        {
            if (patch is IntelPatch intel ? Edk2Rules.WouldShadow(intel, kind) : patch.Fits(kind))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Of patches that fit a processor, the newest that it can take, even if it runs a newer one.</summary>
    /// <remarks>Revisions are unsigned, as in EDK II, so that a pre-production one beats every other.</remarks>
    public static ShadowedPatch? Choose(IEnumerable<ShadowedPatch> patches, uint running) =>
        patches.Where(candidate => running == SigningCutoff.NoPatch || candidate.Patch.CanFollow(running))
            .Newest((candidate, held) => candidate.Revision > held.Revision);

    public ShadowedPatch? Choose(CpuIdentity cpu, uint running) =>
        Choose(intact.Where(candidate => IsLoadable(candidate.Patch, cpu)), running);

    public bool HasPatchFor(CpuIdentity cpu) => intact.Any(candidate => IsLoadable(candidate.Patch, cpu));

    public MicrocodePatchHob ToHob(Machine machine, int processorCount) =>
        new(Shadow, [.. machine.Processors.Take(processorCount).Select(OffsetFor)]);

    private ulong OffsetFor(Processor cpu) => Shadow.Size > 0 && Choose(cpu.Identity, cpu.Revision) is { } chosen
        ? chosen.Address - Shadow.Address
        : MicrocodePatchHob.NoPatch;

    private static bool IsLoadable(Patch patch, CpuIdentity cpu) =>
        patch is IntelPatch intel ? Edk2Rules.WouldLoad(intel, cpu) : patch.Fits(cpu);

    // Damage to an extended table that leaves the whole sum at 0 gets past EDK II, and is for the processor to refuse.
    private static bool PassesChecksum(FirmwareServices services, Patch patch, string place)
    {
        if ((patch is IntelPatch && Edk2Rules.HasSoundSum(patch)) || patch.Verify() is not [Finding defect, ..])
        {
            return true;
        }

        services.Report(FirmwareFindings.DamagedPatch(patch, place, defect));
        return false;
    }
}
