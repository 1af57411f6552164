namespace PreBoot.Qemu;

/// <summary>A time in which a guest has run, and has neither written to its serial port nor touched a microcode MSR.</summary>
/// <param name="Length">How long it has lasted.</param>
/// <param name="Prompt">The text after the last line end.</param>
internal readonly record struct Silence(TimeSpan Length, string Prompt)
{
    /// <summary>A guest that has been silent for this long is waiting for something.</summary>
    public static TimeSpan Short { get; } = TimeSpan.FromSeconds(2);

    /// <summary>After this long it is not just slow, even on a busy host.</summary>
    public static TimeSpan Long { get; } = TimeSpan.FromSeconds(30);
}

/// <summary>Measures for how long a count has stood still.</summary>
internal sealed class QuietClock(Func<TimeSpan> now)
{
    private long lastCount = -1;
    private TimeSpan lastChange;

    public TimeSpan Since(long count)
    {
        if (count != lastCount)
        {
            (lastCount, lastChange) = (count, now());
        }

        return now() - lastChange;
    }
}
