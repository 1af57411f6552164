using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What running a boot under many seeds found.</summary>
/// <param name="FirstSeed">The seed of the first run. The others follow it.</param>
/// <param name="Runs">How many runs were made.</param>
/// <param name="Failures">Each kind of failure, by its lowest seed.</param>
public sealed record Exploration(ulong FirstSeed, int Runs, IReadOnlyList<ExploredFailure> Failures)
{
    /// <summary>Whether every run passed.</summary>
    public bool Ok => Failures.Count == 0;

    /// <summary>How many runs failed.</summary>
    public int FailedRuns => Failures.Sum(failure => failure.Runs);

    /// <summary>
    /// The warnings that failed no run, such as that a processor had no patch to load. For each code, they are those of the
    /// lowest seed that had it. <see cref="Boot.Strict"/> makes them failures.
    /// </summary>
    public IReadOnlyList<Finding> Warnings { get; internal init; } = [];

    /// <summary>The modelled time of all runs together.</summary>
    internal TimeSpan Duration { get; init; }

    /// <summary>Whether no run had a patch for any processor.</summary>
    internal bool HadNoPatch { get; init; }

    /// <summary>Each kind of failure with its seed first, then the counts and the warnings.</summary>
    public override string ToString()
    {
        string counts = $"{FailedRuns} of {Plural.Of(Runs, "run")} failed.";
        return string.Join("\n\n", [.. Failures, HadNoPatch ? $"NO PATCH: {counts} Nothing was loaded." : counts, .. Warnings]);
    }
}

/// <summary>The runs that failed with the same finding codes.</summary>
/// <param name="Schedule">That of the first. Set it as <see cref="Boot.Schedule"/> to replay the failure exactly.</param>
/// <param name="Runs">How many there were.</param>
/// <param name="Findings">Those that failed the first.</param>
public sealed record ExploredFailure(Schedule Schedule, int Runs, IReadOnlyList<Finding> Findings)
{
    /// <summary>The seed, the code that replays it, and the findings.</summary>
    public override string ToString() =>
        $"Seed {Schedule.Seed} fails. "
        + $"Replay: (boot with {{ Schedule = new({Schedule.Seed}, Strategy.{Schedule.Strategy}) }}).Run()\n"
        + string.Join('\n', Findings);
}
