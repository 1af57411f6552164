using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>Reaches a binary's MP services for the events after PEI.</summary>
internal sealed class BinaryEvents(Machine machine, FirmwareState state, BinarySet binaries)
{
    /// <summary>The binary's MP services, and its number for a processor of the machine.</summary>
    public (IMpServices Mp, int Number) Reach(int processor, string name)
    {
        var pei = new PeiServices(machine, state) { Owner = name };
        _ = new BinaryHost(pei, binaries, state.Binaries!);
        EfiResult<IMpServices2> second = pei.LocatePpi(Ppis.MpServices2);
        var mp = (MpServicesOfBinary)(second.IsSuccess ? second.Value : pei.LocatePpi(Ppis.MpServices).Value);
        int? number = machine.Processors.ElementAtOrDefault(processor) is { IsPresent: true } cpu ? mp.NumberOf(cpu) : null;

        // No machine has this many, so the binary answers that there is none.
        return (mp, number ?? ProcessorInfo.ExtendedTopology - 1);
    }

    /// <summary>Whether the MP services that own the APs are gone. If so, it has been reported.</summary>
    public bool RefusesMpServices(string action)
    {
        if (state is not { MpServicesOwner: { } owner, Binaries: null })
        {
            return false;
        }

        machine.Report(BinaryFindings.MpServicesGone(action, owner));
        return true;
    }
}
