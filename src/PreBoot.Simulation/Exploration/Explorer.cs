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
    private readonly SortedDictionary<string, (ulong Seed, Finding[] Findings)> warnings = new(StringComparer.Ordinal);
    private readonly Lock gate = new();
    private int completed, withoutPatch;
    private long ticks;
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
            RunApartFromCaller(() => RunBatch(first, next, next + count, cancellationToken));
            next += count;
        }

        progress?.Report(completed);
        return new Exploration(
            first.Seed + (ulong)start, completed, [.. failures.Values.OrderBy(failure => failure.Schedule.Seed)])
        {
            HadNoPatch = completed > 0 && withoutPatch == completed,
            Warnings = [.. warnings.Values.SelectMany(seen => seen.Findings)],
            Duration = TimeSpan.FromTicks(ticks),
        };
    }

    /// <summary>
    /// NUnit records a failed assertion with the running test even if its exception is caught, and finds that test through the
    /// execution context. Without the context, an assertion in a module only throws, and so fails only its run.
    /// </summary>
    private void RunApartFromCaller(Action batch)
    {
        if (plan.Boot.Modules == ModuleList.Standard)
        {
            batch();
            return;
        }

        // A long-running task has a thread of its own, so waiting cannot pull it into the caller's context.
        Task task;
        using (ExecutionContext.SuppressFlow())
        {
            task = Task.Factory.StartNew(batch, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }

        task.GetAwaiter().GetResult();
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
        Interlocked.Add(ref ticks, report.Duration.Ticks);
        List<Finding> failing = [.. report.Failures];
        RecordWarnings(schedule.Seed, report.Findings.Where(finding => finding.Severity == Severity.Warning).Except(failing));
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

    private void RecordWarnings(ulong seed, IEnumerable<Finding> findings)
    {
        foreach (IGrouping<string, Finding> alike in findings.GroupBy(finding => finding.Code))
        {
            lock (gate)
            {
                if (!warnings.TryGetValue(alike.Key, out var seen) || seed < seen.Seed)
                {
                    warnings[alike.Key] = (seed, [.. alike]);
                }
            }
        }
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
