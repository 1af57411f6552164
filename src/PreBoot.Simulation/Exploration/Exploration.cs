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

    /// <summary>Whether no run had a patch for any processor.</summary>
    internal bool HadNoPatch { get; init; }

    /// <summary>The counts, and each kind of failure with the way to replay it.</summary>
    public override string ToString() => string.Join("\n\n", [$"{FailedRuns} of {Plural.Of(Runs, "run")} failed.", .. Failures]);
}

/// <summary>The runs that failed with the same finding codes.</summary>
/// <param name="Schedule">That of the first. Set it as <see cref="Boot.Schedule"/> to replay the failure exactly.</param>
/// <param name="Runs">How many there were.</param>
/// <param name="Findings">Those that failed the first.</param>
public sealed record ExploredFailure(Schedule Schedule, int Runs, IReadOnlyList<Finding> Findings)
{
    /// <summary>The findings, and the code that replays them.</summary>
    public override string ToString() =>
        $"{string.Join('\n', Findings)}\n"
        + $"Replay: (boot with {{ Schedule = new({Schedule.Seed}, Strategy.{Schedule.Strategy}) }}).Run()";
}
