using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The JSON of <c>explore</c>. Fields may be added, never renamed or removed.</summary>
internal sealed record ExplorationJson(
    int SchemaVersion, bool Ok, string Machine, ulong FirstSeed, int Runs, int FailedRuns,
    IReadOnlyList<FailureJson> Failures,
    IReadOnlyList<FindingJson> Warnings)
{
    public static ExplorationJson Of(Exploration exploration, string machine, Func<Schedule, string> replayCommand) => new(
        SchemaVersion: 1,
        exploration.Ok,
        machine,
        exploration.FirstSeed,
        exploration.Runs,
        exploration.FailedRuns,
        [
            .. exploration.Failures.Select(failure =>
                new FailureJson(
                    failure.Schedule.Seed,
                    failure.Runs,
                    replayCommand(failure.Schedule),
                    [.. failure.Findings.Select(FindingJson.Of)])),
        ],
        [.. exploration.Warnings.Select(FindingJson.Of)]);
}

internal sealed record FailureJson(ulong Seed, int Runs, string Replay, IReadOnlyList<FindingJson> Findings);
