using System.Runtime.ExceptionServices;

namespace PreBoot.Images;

/// <summary>Spreads work over a few cores. The thread pool takes longer to start than a release takes to read.</summary>
internal static class Workers
{
    private const int MaxThreads = 4;
    private const int ItemsPerThread = 8;

    /// <summary>Maps every item, in order. If some fail, the first of them throws, as it would in a plain loop.</summary>
    public static TResult[] Map<TItem, TResult>(IReadOnlyList<TItem> items, Func<TItem, TResult> map)
    {
        var results = new TResult[items.Count];
        var failures = new ExceptionDispatchInfo?[items.Count];
        int last = -1;
        bool hasFailed = false;

        var helpers = new Thread[Math.Clamp(items.Count / ItemsPerThread, 1, Math.Min(Environment.ProcessorCount, MaxThreads)) - 1];
        foreach (ref Thread helper in helpers.AsSpan())
        {
            helper = new Thread(Work);
            helper.Start();
        }

        Work();
        Array.ForEach(helpers, helper => helper.Join());
        Array.Find(failures, failure => failure is not null)?.Throw();
        return results;

        void Work()
        {
            while (!Volatile.Read(ref hasFailed) && Interlocked.Increment(ref last) is int index && index < items.Count)
            {
                try
                {
                    results[index] = map(items[index]);
                }
                catch (Exception exception)
                {
                    failures[index] = ExceptionDispatchInfo.Capture(exception);
                    Volatile.Write(ref hasFailed, true);
                }
            }
        }
    }
}
