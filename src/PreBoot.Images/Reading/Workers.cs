using System.Runtime.ExceptionServices;

namespace PreBoot.Images;

/// <summary>Spreads work over a few cores. The thread pool takes longer to start than a release takes to read.</summary>
internal static class Workers
{
    private const int MaxThreads = 4;
    private const int ItemsPerThread = 8;

    /// <summary>Maps every index up to a count. If some fail, the first of them throws, as it would in a plain loop.</summary>
    public static TResult[] Map<TResult>(int count, Func<int, TResult> map)
    {
        var results = new TResult[count];
        var failures = new ExceptionDispatchInfo?[count];
        int last = -1;
        bool hasFailed = false;

        var helpers = new Thread[Math.Clamp(count / ItemsPerThread, 1, Math.Min(Environment.ProcessorCount, MaxThreads)) - 1];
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
            while (!Volatile.Read(ref hasFailed) && Interlocked.Increment(ref last) is int index && index < count)
            {
                try
                {
                    results[index] = map(index);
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
