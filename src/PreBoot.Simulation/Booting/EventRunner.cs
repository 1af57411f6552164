using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>An event, ready to run.</summary>
/// <param name="Name">What the report calls it.</param>
/// <param name="Stage">The stage that it runs in.</param>
/// <param name="Detail">What it does, in a line.</param>
/// <param name="Run">Does it, and returns whether the machine lives on.</param>
internal sealed record EventStep(string Name, Stage Stage, string Detail, Func<bool> Run);

/// <summary>Divides each event between the firmware and the kernel.</summary>
internal sealed class EventRunner(Machine machine, PlatformFirmware firmware)
{
    public EventStep Prepare(MachineEvent happening) => happening switch
    {
        SwitchBsp(int processor) =>
            new("switch-bsp", Stage.Runtime, $"from {machine.Bsp} to processor {processor}", () => firmware.SwitchBsp(processor)),
        HotAdd(PackageSpec package) =>
            new("hot-add", Stage.Runtime, $"{Plural.Of(package.ProcessorCount, "processor")} of {package.Signature}, updated by {machine.Bsp}",
                () => firmware.HotAdd(machine.PlugIn(package))),
        HotRemove(int package) =>
            new("hot-remove", Stage.Runtime, $"package {package}", () => firmware.HotRemove(package)),
        DisableAp(int processor) =>
            new("disable-ap", Stage.Runtime, $"processor {processor}", () => firmware.SetEnabled(processor, false)),
        EnableAp(int processor) =>
            new("enable-ap", Stage.Runtime, $"processor {processor}", () => firmware.SetEnabled(processor, true)),
        S3Resume =>
            new("s3-resume", Stage.Resume, "revisions fall back to their reset values, and are restored", firmware.Resume),
        _ => throw new PreBootException(CheckFindings.LateLoadWithoutKernel((happening as LateLoad)?.Location)),
    };
}
