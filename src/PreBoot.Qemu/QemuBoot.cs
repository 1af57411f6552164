using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Describes a boot of real code under QEMU, whose microcode loads reach the machine's update engines.</summary>
/// <param name="definition">The machine, with its events, faults and expectations.</param>
public sealed class QemuBoot(MachineDefinition definition)
{
    /// <summary>Describes a boot of a built-in machine or a machine file.</summary>
    /// <exception cref="PreBootException">There is no such machine, or the file is wrong.</exception>
    public QemuBoot(string machine)
        : this(MachineFile.Load(machine))
    {
    }

    /// <summary>What to boot. By default that is PreBoot's own image, on the synthetic samples.</summary>
    public GuestRequest Guest { get; init; } = new();

    /// <summary>How to run it.</summary>
    public QemuOptions Options { get; init; } = new();

    /// <summary>Whether warnings fail the boot.</summary>
    public bool Strict { get; init; }

    /// <summary>Whether to record what each processor does.</summary>
    public bool RecordsTrace { get; init; }

    /// <summary>Gets what the guest wrote to its serial port, however the run ends.</summary>
    public Stream? SerialLog { get; init; }

    /// <summary>Boots, and makes the same checks as <see cref="Boot.Run"/>. No QEMU process outlives the call.</summary>
    /// <exception cref="PreBootException">The inputs cannot be used, or QEMU is missing or failed.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public BootReport Run(CancellationToken cancellationToken = default)
    {
        using FileLedger ledger = FileLedger.Open();
        RequestCheck.RefuseMachine(definition, Options.Bridge);
        RequestCheck.RefuseDetaching(Options.ExtraArguments);
        var machine = new Machine(definition.Spec);
        definition.Faults.ToList().ForEach(machine.Inject);
        if (RecordsTrace)
        {
            machine.StartTrace();
        }

        // Reading a pipe can take for ever, and cannot be cancelled.
        using var planner = new GuestPlanner(Guest, definition, new QemuTopology(machine, definition.Events));
        GuestSetup setup = Task.Run(planner.Prepare, cancellationToken).WaitAsync(cancellationToken).GetAwaiter().GetResult();
        RequestCheck.RefuseEvents(definition, setup.Guest);
        RequestCheck.RefuseUnbootedDisk(Guest, setup.Guest, Options.ExtraArguments);

        var run = new GuestRun(machine, setup.Guest, setup.Inputs, Options) { Events = definition.Events };
        try
        {
            Evidence evidence = new QemuEvidence(definition, machine, setup, run.Run(cancellationToken)).Gather();
            return Judge.Report(evidence with { Strict = Strict });
        }
        finally
        {
            SerialLog?.Write(run.Serial.Span);
        }
    }
}
