using System.Runtime.ExceptionServices;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Spreads runs over the host's cores. The result does not depend on which thread took which seed.</summary>
internal sealed class Explorer(BootPlan plan, IProgress<int>? progress)
{
    private const int ProgressStep = 64;

    private readonly Dictionary<string, ExploredFailure> failures = [];
    private readonly Lock gate = new();
    private int completed;

    public Exploration Run(int runs, Shard shard, CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(runs);
        (int start, int end) = shard.RangeOf(runs);
        Schedule first = plan.Boot.Schedule;
        try
        {
            var options = new ParallelOptions
            {
                MaxDegreeOfParallelism = Environment.ProcessorCount,
                CancellationToken = cancellationToken,
            };
            Parallel.For(start, end, options, (run, loop) =>
            {
                List<Finding> failing = RunOne(first with { Seed = first.Seed + (ulong)run });

                // Each such run leaves a thread spinning, so one is enough.
                if (failing.Exists(finding => finding.Code == FindingCode.SpinsOnHost))
                {
                    loop.Stop();
                }
            });
        }
        catch (AggregateException exception)
        {
            ExceptionDispatchInfo.Throw(exception.InnerExceptions[0]);
        }

        progress?.Report(completed);
        return new Exploration(
            first.Seed + (ulong)start, completed, [.. failures.Values.OrderBy(failure => failure.Schedule.Seed)]);
    }

    private List<Finding> RunOne(Schedule schedule)
    {
        List<Finding> failing = [.. plan.Run(schedule).Report().Failures];
        if (failing.Count > 0)
        {
            Record(new ExploredFailure(schedule, 1, failing));
        }

        int count = Interlocked.Increment(ref completed);
        if (count % ProgressStep == 0)
        {
            progress?.Report(count);
        }

        return failing;
    }

    private void Record(ExploredFailure failure)
    {
        string kind = string.Join(' ', failure.Findings.Select(finding => finding.Code).Distinct().Order(StringComparer.Ordinal));
        lock (gate)
        {
            failures[kind] = failures.TryGetValue(kind, out ExploredFailure? seen)
                ? (seen.Schedule.Seed < failure.Schedule.Seed ? seen : failure) with { Runs = seen.Runs + 1 }
                : failure;
        }
    }
}
