using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>What firmware code can use after PEI.</summary>
public sealed class DxeServices : FirmwareServices
{
    private readonly MpServices mp;

    internal DxeServices(Machine machine, FirmwareState state)
        : base(machine, state)
    {
        mp = new MpServices(machine, state);
    }

    /// <summary>The MP services protocol.</summary>
    public IMpServicesProtocol MpServices => mp;

    /// <summary>Brings every enabled processor into SMM, runs a handler on the BSP, and lets them out again.</summary>
    /// <remarks>A BSP switch asked for earlier takes effect on entry. Adds and removals complete on exit.</remarks>
    public ValueTask RaiseSmiAsync(Func<SmmServices, ValueTask> handler)
    {
        Enter("Trigger");
        return new Smi(Machine, State, mp).RunAsync(handler);
    }
}
