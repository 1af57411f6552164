using System.Runtime.ExceptionServices;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Spreads runs over the host's cores. The result does not depend on which thread took which seed.</summary>
internal sealed class Explorer(BootPlan plan, IProgress<int>? progress)
{
    private const int ProgressStep = 64;
    private const int FirstBatch = 8, LargestBatch = 4096;

    private readonly Dictionary<string, ExploredFailure> failures = [];
    private readonly Lock gate = new();
    private int completed, withoutPatch;
    private bool hasRunAway;

    public Exploration Run(int runs, Shard shard, CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(runs);
        (int start, int end) = shard.RangeOf(runs);
        Schedule first = plan.Boot.Schedule;

        // Code that runs away takes a thousand times as long as a sound boot, and will do so under most seeds.
        // Stopping between batches keeps the number of runs the same on every host.
        for (int next = start, batch = FirstBatch; next < end && !hasRunAway; batch = Math.Min(batch * 2, LargestBatch))
        {
            int count = Math.Min(batch, end - next);
            RunBatch(first, next, next + count, cancellationToken);
            next += count;
        }

        progress?.Report(completed);
        return new Exploration(
            first.Seed + (ulong)start, completed, [.. failures.Values.OrderBy(failure => failure.Schedule.Seed)])
        {
            HadNoPatch = completed > 0 && withoutPatch == completed,
        };
    }

    private void RunBatch(Schedule first, int start, int end, CancellationToken cancellationToken)
    {
        var options = new ParallelOptions
        {
            MaxDegreeOfParallelism = Environment.ProcessorCount,
            CancellationToken = cancellationToken,
        };
        try
        {
            Parallel.For(start, end, options, (run, loop) =>
            {
                List<Finding> failing = RunOne(first with { Seed = first.Seed + (ulong)run });
                if (failing.Exists(finding => finding.Code is FindingCode.Runaway or FindingCode.SpinsOnHost))
                {
                    hasRunAway = true;
                }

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
    }

    private List<Finding> RunOne(Schedule schedule)
    {
        BootReport report = plan.Run(schedule).Report();
        Interlocked.Add(ref withoutPatch, report.HadNoPatch ? 1 : 0);
        List<Finding> failing = [.. report.Failures];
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
