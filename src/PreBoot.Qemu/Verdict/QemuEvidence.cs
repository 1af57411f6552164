using System.Text.Json;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Joins machine files and the checks to a boot under QEMU.</summary>
internal static class QemuEvidence
{
    /// <exception cref="PreBootException">The machine has something that only the emulated firmware can act out.</exception>
    public static Machine PowerOn(MachineDefinition definition)
    {
        if (definition.Events is [var first, ..])
        {
            throw new PreBootException(QemuFindings.CannotPresent(
                definition.Spec.Name, $"the event {KeyOf(first.GetType().Name)}",
                "Events are acted out by PreBoot's firmware, which does not run there."));
        }

        if (definition.Faults.Any(fault => fault is not ProcessorFault { Kind: ProcessorFaultKind.RefusesPatch }))
        {
            throw new PreBootException(QemuFindings.CannotPresent(
                definition.Spec.Name, "a fault other than refuse-patch",
                "The bridge reaches the update engines and nothing else."));
        }

        var machine = new Machine(definition.Spec);
        definition.Faults.ToList().ForEach(machine.Inject);
        return machine;
    }

    public static Evidence Of(MachineDefinition definition, Machine machine, GuestSetup setup, QemuResult result)
    {
        var guest = new GuestReport(
            KeyOf(setup.Guest.Kind.ToString()),
            setup.Guest.Source,
            KeyOf(result.Ending.Kind.ToString()),
            result.IsBridged,
            result.Remarks,
            [.. result.Accesses.Select(ReportOf)]);
        MachineDefinition judged = result.IsBridged ? definition : definition with { Expectations = [] };
        return new Evidence(judged, machine, setup.WithPatchesLoadedOn(machine))
        {
            Guest = guest,
            Phases = [new Phase(guest.Kind, $"{guest.Source}: {result.Ending.Description}", default, result.Duration)],
            History = RevisionHistory.Empty.After("guest", machine),
            UsesSamples = setup.UsesSamples,
            HasStopped = result.Ending.IsPremature,
            Explain = result.Ending.IsPremature ? (_, _) => null : new MissExplainer(machine, setup).Explain,
        };
    }

    private static AccessReport ReportOf(GuestAccess each) => new(
        each.Processor,
        Hex.Number(each.Address),
        each.Access.IsWrite ? "wrmsr" : "rdmsr",
        Hex.Number(each.Access.Msr.Index),
        Hex.Number(each.Access.Value),
        each.Access.Faulted,
        each.Load?.Result.Key);

    private static string KeyOf(string name) => JsonNamingPolicy.KebabCaseLower.ConvertName(name);
}
