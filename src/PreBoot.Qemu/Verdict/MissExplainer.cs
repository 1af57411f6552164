using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>
/// A real loader does not say why it passed a patch over. Its model does, and is believed where it ends the same way.
/// </summary>
internal sealed class MissExplainer(MachineDefinition definition, Machine machine, FirmwareSetup? firmware, KernelModel kernel)
{
    private static readonly Obstacle Unknown = new(
        "The guest never wrote it to the load MSR of this update engine.",
        "See what the guest said, and check that it has the patch and visits every core.");

    private readonly Lazy<Evidence?> model = new(() => RunModel(definition, firmware, kernel));

    public Obstacle? Explain(Patch patch, Processor cpu)
    {
        // The checks have a better reason for a patch that was tried.
        IEnumerable<LoadAttempt> refused = machine.Loads.Where(load => load.Result != LoadResult.Accepted);
        if (refused.Any(load => machine.Processors[load.Processor].Engine == cpu.Engine))
        {
            return null;
        }

        return WhyNotOffered(patch) ?? AskModel(patch, cpu) ?? Unknown;
    }

    private static Evidence? RunModel(MachineDefinition definition, FirmwareSetup? firmware, KernelModel kernel)
    {
        if (kernel.Setup is null && firmware?.Offered is null)
        {
            return null;
        }

        try
        {
            var boot = new Boot(definition.Spec)
            {
                Microcode = PatchSet.Of(firmware?.Offered ?? []),
                Kernel = kernel.Setup?.Invoke(),
            };
            return boot.Then(definition.Events).Run().Evidence;
        }
        catch (PreBootException)
        {
            // A guest may boot on what the model refuses.
            return null;
        }
    }

    /// <summary>For a patch that was meant for UEFI firmware, and that this never saw.</summary>
    private Obstacle? WhyNotOffered(Patch patch)
    {
        if (firmware is not { Guest: UefiGuest } || !firmware.Supplied.Patches.Contains(patch))
        {
            return null;
        }

        if (firmware.Offered is null && !firmware.Own.Patches.Contains(patch))
        {
            return new("The firmware brings its own microcode, so it was not given this.", "Build it into the firmware.");
        }

        if (patch.Vendor == Vendor.Amd)
        {
            return new("EDK II loads Intel's patches only.", "Give it to the kernel, in an early archive of its initrd.");
        }

        return ShadowModule.Usable([patch]).Count == 0
            ? new($"It has {patch.Size} bytes, and EDK II takes only patches of whole KiB.", "Give it to the kernel instead.")
            : null;
    }

    private Obstacle? AskModel(Patch patch, Processor cpu)
    {
        if (model.Value is not { } modelled || modelled.Machine.Processors.ElementAtOrDefault(cpu.Number) is not { } twin
            || twin.Revision != cpu.Revision)
        {
            return null;
        }

        Obstacle? obstacle = modelled.Supplied.Patches.FirstOrDefault(patch.HasSameBytes) is { } samePatch
            ? modelled.Explain(samePatch, twin)
            : null;
        return obstacle is null ? null : obstacle with { Cause = $"{obstacle.Cause} (From PreBoot's model of this loader.)" };
    }
}
