using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace MyFirmware;

/// <summary>A loader that trades speed for simplicity: processors take turns, so no two ever load at once.</summary>
public sealed class OneByOneLoader : PeiModule
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(5);

    public override IReadOnlyList<PpiId> Consumes => [Ppis.MpServices2, Ppis.ShadowMicrocode];

    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        IMpServices2 mp = pei.LocatePpi(Ppis.MpServices2).Value;
        HashSet<CpuIdentity> kinds = [];
        await mp.StartupAllCpusAsync(async cpu => kinds.Add(await cpu.ReadIdentityAsync()), Timeout);

        EfiResult<MicrocodeRegion> shadow = await pei.LocatePpi(Ppis.ShadowMicrocode).Value.ShadowMicrocodeAsync(pei, kinds);
        if (!shadow.IsSuccess)
        {
            return shadow.Status == EfiStatus.NotFound ? EfiStatus.Success : shadow.Status;
        }

        // Shadowing copies without checking.
        IReadOnlyList<ShadowedPatch> copies = await shadow.Value.ReadPatchesAsync(pei.Cpu);
        List<ShadowedPatch> patches = [.. copies.Where(each => each.Patch.Verify().Count == 0)];
        ulong[] offsets = [.. Enumerable.Repeat(MicrocodePatchHob.NoPatch, mp.GetNumberOfProcessors().Value.Total)];

        await LoadAsync(pei.Cpu);
        EfiStatus status = await mp.StartupAllApsAsync(LoadAsync, singleThread: true, Timeout);
        pei.CreateHob(new MicrocodePatchHob(shadow.Value, offsets));
        return status == EfiStatus.NotStarted ? EfiStatus.Success : status;

        async ValueTask LoadAsync(Processor cpu)
        {
            uint running = await cpu.ReadRevisionAsync();
            Patch? newest = patches.Select(each => each.Patch).NewestFor(await cpu.ReadIdentityAsync(), running);

            // An AMD thread must load even a revision that its sibling has already brought.
            if (patches.Find(each => each.Patch == newest) is { } patch && patch.Revision >= running)
            {
                offsets[cpu.Number] = patch.Address - shadow.Value.Address;
                await cpu.LoadPatchAsync(patch.Address);
            }
        }
    }
}
