namespace PreBoot.Hardware;

/// <summary>One step of a machine's life: a boot phase, or an event after boot.</summary>
/// <param name="Name">What it was.</param>
/// <param name="Detail">What happened in it, in a line.</param>
/// <param name="Start">When it began.</param>
/// <param name="Duration">How long it took in the model.</param>
public sealed record Phase(string Name, string Detail, VirtualTime Start, TimeSpan Duration);

/// <summary>The phases of one machine. Each begins where the one before it ended.</summary>
internal sealed class PhaseLog(Machine machine, IEnumerable<Phase> earlier)
{
    private readonly List<Phase> phases = [.. earlier];

    public IReadOnlyList<Phase> Phases => phases;

    public void End(string name, string detail)
    {
        VirtualTime start = phases.Count == 0 ? default : phases[^1].Start + phases[^1].Duration;
        phases.Add(new Phase(name, detail, start, machine.Now - start));
    }
}
