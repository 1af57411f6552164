using PreBoot.Hardware;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>The phases of a real boot, with every processor's revision at the end of each.</summary>
internal sealed class Timeline(Machine machine)
{
    private readonly PhaseLog log = new(machine, []);
    private (string Name, string StageName, string Detail)? current;

    public IReadOnlyList<Phase> Phases => log.Phases;

    public RevisionHistory History { get; private set; } = RevisionHistory.Empty;

    /// <summary>Ends the phase that is under way, and begins the next.</summary>
    /// <param name="name">What the report calls the phase.</param>
    /// <param name="stage">What its loads are recorded with.</param>
    /// <param name="detail">What happens in it.</param>
    /// <param name="stageName">What the report calls the revisions after it, if not by the phase's name.</param>
    public void Begin(string name, Stage stage, string detail, string? stageName = null)
    {
        End(outcome: null);
        current = (name, stageName ?? name, detail);
        machine.Stage = stage;
    }

    public void End(string? outcome)
    {
        if (current is var (name, stageName, detail))
        {
            log.End(name, outcome is null ? detail : $"{detail}: {outcome}");
            History = History.After(stageName, machine);
        }

        current = null;
    }
}
