using PreBoot.Firmware;
using PreBoot.Hardware;

namespace MyFirmware;

/// <summary>Programs an HWP request on every thread, and the L3 masks once in every package.</summary>
public sealed class CpuFeaturesModule(byte energyPreference, IReadOnlyList<ulong> l3Masks) : PeiModule
{
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MpServices2];

    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        CpuidResult l3 = await pei.Cpu.CpuidAsync(0x10, 1);
        if (l3Masks.Count > (l3.Edx & 0xFFFF) + 1
            || !l3Masks.All(mask => FeatureMsrs.IsValidMask(mask, (int)(l3.Eax & 0x1F) + 1)))
        {
            return EfiStatus.InvalidParameter;
        }

        // Two rounds: a request raises #GP until some thread of its package has enabled HWP.
        IMpServices2 mp = pei.LocatePpi(Ppis.MpServices2).Value;
        EfiStatus status = await mp.StartupAllCpusAsync(ProgramPackageAsync);
        return status == EfiStatus.Success ? await mp.StartupAllCpusAsync(ProgramThreadAsync) : status;
    }

    private async ValueTask ProgramPackageAsync(Processor cpu)
    {
        if (cpu.Location.IsFirstOf(Scope.Package))
        {
            await cpu.WriteMsrAsync(FeatureMsrs.PmEnable, 1);
            for (int index = 0; index < l3Masks.Count; index++)
            {
                await cpu.WriteMsrAsync(FeatureMsrs.L3Mask(index), l3Masks[index]);
            }
        }
    }

    private async ValueTask ProgramThreadAsync(Processor cpu)
    {
        ulong capabilities = await cpu.ReadMsrAsync(FeatureMsrs.HwpCapabilities);
        (ulong highest, ulong lowest) = (capabilities & 0xFF, (capabilities >> 24) & 0xFF);
        await cpu.WriteMsrAsync(FeatureMsrs.HwpRequest, lowest | (highest << 8) | ((ulong)energyPreference << 24));
    }
}
