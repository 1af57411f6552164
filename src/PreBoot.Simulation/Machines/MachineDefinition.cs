using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>All that a machine file says: the hardware, what happens to it, and what should come of that.</summary>
/// <param name="Spec">The hardware at power-on.</param>
public sealed record MachineDefinition(MachineSpec Spec)
{
    /// <summary>What it is, in a line.</summary>
    public string Description { get; init; } = "";

    /// <summary>How many processors the firmware has handles for. A hot-add beyond that is refused.</summary>
    public int MaxProcessors { get; init; } = MachineSpec.MaxProcessors;

    /// <summary>What happens after boot, in order.</summary>
    public IReadOnlyList<MachineEvent> Events { get; init; } = [];

    /// <summary>How the hardware misbehaves.</summary>
    public IReadOnlyList<Fault> Faults { get; init; } = [];

    /// <summary>What must hold at the end.</summary>
    public IReadOnlyList<Expectation> Expectations { get; init; } = [];
}
