namespace PreBoot.Hardware;

/// <summary>The tasks that could run next. Taking one is the only choice that the scheduler makes.</summary>
internal abstract class ReadyQueue
{
    public abstract int Count { get; }

    public static ReadyQueue For(Schedule schedule, int processorCount) =>
        schedule.Strategy == Strategy.Pct || (schedule.Strategy == Strategy.Mixed && schedule.Seed % 2 == 1)
            ? new PctQueue(new SplitMix(schedule.Seed), processorCount)
            : new RandomQueue(new SplitMix(schedule.Seed));

    public abstract void Add(ProcessorTask task);

    public abstract ProcessorTask Take();

    /// <summary>How many scheduling points of machine code may pass before the next choice.</summary>
    public abstract int NextBurst();

    /// <summary>A task has passed some of those points.</summary>
    public virtual void NoteBurst(ProcessorTask task, int points)
    {
    }

    private sealed class RandomQueue(SplitMix random) : ReadyQueue
    {
        private readonly List<ProcessorTask> tasks = [];
        private int longestBurst;

        public override int Count => tasks.Count;

        // Each seed has a grain of its own, from a choice at every point to one in 128.
        public override int NextBurst()
        {
            if (longestBurst == 0)
            {
                longestBurst = 1 << random.Below(8);
            }

            return 1 + random.Below(longestBurst);
        }

        public override void Add(ProcessorTask task) => tasks.Add(task);

        public override ProcessorTask Take()
        {
            int index = tasks.Count == 1 ? 0 : random.Below(tasks.Count);
            ProcessorTask task = tasks[index];
            tasks[index] = tasks[^1];
            tasks.RemoveAt(tasks.Count - 1);
            return task;
        }
    }

    /// <summary>The highest priority runs. At each change point, whoever runs drops below all others.</summary>
    private sealed class PctQueue : ReadyQueue
    {
        private readonly PriorityQueue<ProcessorTask, long> tasks = new();
        private readonly SplitMix random;
        private readonly int[] changePoints;
        private readonly int period;
        private long choices;
        private long lowestRank = int.MaxValue;
        private int longestStretch;
        private int pointsToChange;

        public PctQueue(SplitMix random, int processorCount)
        {
            // A run's length is not known beforehand, so each seed guesses one, and its change points recur with that period.
            this.random = random;
            period = processorCount << (2 + random.Below(5));
            changePoints = [.. Enumerable.Range(0, random.Below(4)).Select(_ => random.Below(period))];
        }

        public override int Count => tasks.Count;

        public override void Add(ProcessorTask task) => tasks.Enqueue(task, task.Rank ??= random.Below(int.MaxValue));

        // An AP of EDK II passes some hundred points for each call, so change points lie from 16 to 4,096 points apart.
        public override int NextBurst()
        {
            if (longestStretch == 0)
            {
                longestStretch = 16 << random.Below(9);
            }

            if (pointsToChange <= 0)
            {
                pointsToChange = 1 + random.Below(longestStretch);
            }

            return pointsToChange;
        }

        public override void NoteBurst(ProcessorTask task, int points)
        {
            pointsToChange -= points;
            if (points > 0 && pointsToChange <= 0)
            {
                task.Rank = ++lowestRank;
            }
        }

        public override ProcessorTask Take()
        {
            ProcessorTask task = tasks.Dequeue();
            if (tasks.Count > 0 && changePoints.AsSpan().Contains((int)(choices++ % period)))
            {
                task.Rank = ++lowestRank;
            }

            return task;
        }
    }
}
