using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>Decides who serves an event after a boot with binaries, and refuses those that nobody can.</summary>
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

    public bool RefusesMpServices(string action) => state is { MpServicesOwner: { } owner, Binaries: null } && Refuse(
        action,
        $"The APs belong to the MP services of {owner}, whose code and data the kernel has taken over.",
        "Try this event in a boot without a kernel.");

    public bool RefusesHotAdd() => state.Runtime is null && Refuse(
        "serve a hot-add",
        "PEI modules run only at power-on and on resume, so none would update the new processors. The package was left out.",
        "Add --standard-loader to have our loader serve it, or drop the event.");

    private bool Refuse(string action, string cause, string remedy)
    {
        machine.Report(BinaryFindings.EventNotServed(action, cause, remedy));
        return true;
    }
}
