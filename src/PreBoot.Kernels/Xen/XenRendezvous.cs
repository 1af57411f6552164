using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// Xen's late load, with its states prepare, call-in, enter and exit. The control processor tries the patch before anyone else.
/// </summary>
internal class XenRendezvous(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load, bool loadsInNmi)
    : Rendezvous(machine, "Xen", load)
{
    protected override TimeSpan CallInTimeout => TimeSpan.FromMilliseconds(30);

    // Siblings always wait where NMIs are masked. The control processor never does, so that it can still report a timeout.
    protected override bool WaitsInNmi(Processor cpu) => cpu != Control && (loadsInNmi || !IsFirstThread(cpu));

    protected override async ValueTask ControlAsync(Processor cpu)
    {
        if (!await GatherAsync(cpu))
        {
            return;
        }

        if (await LoadAsync(cpu) != LoadOutcome.Applied)
        {
            Fail(LateFindings.ControlFailed(cpu.Number));
            return;
        }

        LetFirstThreadsLoad(cpu);
        await AwaitLoadsAsync(cpu);
    }

    protected override async ValueTask SiblingAsync(Processor cpu)
    {
        if (Machine.Spec.Vendor == Vendor.Amd && await WaitForTurnAsync(cpu))
        {
            await LoadAsync(cpu);
        }

        SkipTurn(cpu);
        await WaitForExitAsync(cpu);
        await cpu.ReadRevisionAsync();
    }

    protected virtual async ValueTask WaitForExitAsync(Processor cpu) => await cpu.WaitAsync(Exit);
}
