using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>
/// A real kernel does not say why it passed a patch over. Its model does, and is believed where it ends the same way.
/// </summary>
internal sealed class MissExplainer(Machine machine, GuestSetup setup)
{
    private static readonly Obstacle Unknown = new(
        "The guest never wrote it to the load MSR of this update engine.",
        "See what the guest said, and check that it has the patch and visits every core.");

    private readonly Lazy<Evidence?> model = new(() => RunModel(machine.Spec, setup));

    public Obstacle? Explain(Patch patch, Processor cpu)
    {
        // The checks have a better reason for a patch that was tried.
        IEnumerable<LoadAttempt> refused = machine.Loads.Where(load => load.Result != LoadResult.Accepted);
        if (refused.Any(load => machine.Processors[load.Processor].Engine == cpu.Engine))
        {
            return null;
        }

        return model.Value is { } modelled
            && modelled.Machine.Processors[cpu.Number] is var twin && twin.Revision == cpu.Revision
            && modelled.Supplied.Patches.FirstOrDefault(patch.HasSameBytes) is { } samePatch
            && modelled.Explain(samePatch, twin) is { } obstacle
            ? obstacle with { Cause = $"{obstacle.Cause} (From PreBoot's model of this loader.)" }
            : Unknown;
    }

    private static Evidence? RunModel(MachineSpec spec, GuestSetup setup)
    {
        KernelSetup? kernel = setup.Guest.Kind switch
        {
            GuestKind.Linux => new LinuxSetup(),
            GuestKind.Xen => new XenSetup(),
            _ => null,
        };
        if (kernel is null || setup.Inputs.Initrd.IsEmpty)
        {
            return null;
        }

        var initrd = new BootFile(setup.InitrdName, setup.Inputs.Initrd);
        try
        {
            kernel = kernel with { Initrd = initrd, CommandLine = setup.Guest.CommandLineOf(setup.Inputs) };
            return new Boot(spec) { Kernel = kernel }.Run().Evidence;
        }
        catch (PreBootException)
        {
            // A kernel may boot on an initrd that the model refuses to read.
            return null;
        }
    }
}
