using PreBoot.Microcode;

namespace PreBoot.Simulation;

internal static class ProcessorKinds
{
    /// <summary>Each kind of processor that the machine has, or gets by hot-plug.</summary>
    public static IReadOnlyList<CpuIdentity> FindProcessorKinds(this MachineDefinition machine) =>
    [
        .. machine.Spec.Packages.Concat(machine.Events.OfType<HotAdd>().Select(added => added.Package))
            .Select(package => new CpuIdentity(machine.Spec.Vendor, package.Signature, package.PlatformId))
            .Distinct(),
    ];
}
