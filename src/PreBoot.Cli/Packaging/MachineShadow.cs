using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>Joins an export to the simulation, of which the project that exports knows nothing.</summary>
internal static class MachineShadow
{
    public static ExportRequest ForMachine(this ExportRequest request, MachineDefinition machine) => request with
    {
        Shadow = patches => Boot.FindShadow(machine, patches).Patches,
        Filter = request.Filter with
        {
            Processors =
            [
                .. machine.Spec.Packages.Concat(machine.Events.OfType<HotAdd>().Select(added => added.Package))
                    .Select(package => new CpuIdentity(machine.Spec.Vendor, package.Signature, package.PlatformId))
                    .Distinct(),
            ],
        },
    };
}
