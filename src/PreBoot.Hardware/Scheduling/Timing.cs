namespace PreBoot.Hardware;

/// <summary>How long things take. These are parameters of the model, of a plausible size, and not measurements.</summary>
internal static class Timing
{
    /// <summary>One instruction that reaches an MSR, a device or memory.</summary>
    public static TimeSpan Access => TimeSpan.FromTicks(1);

    /// <summary>From sending an IPI to the target's first instruction.</summary>
    public static TimeSpan Wake => TimeSpan.FromMicroseconds(10);

    public static TimeSpan ShortestPause => TimeSpan.FromMicroseconds(1);

    /// <summary>A block of memory moves at about 10 GB/s.</summary>
    public static TimeSpan Transfer(int bytes) => Access + TimeSpan.FromTicks(bytes / 1024);

    /// <summary>
    /// 100 µs, and 10 ns a byte to fetch and authenticate the patch. Staging has done nine tenths of that beforehand.
    /// </summary>
    public static TimeSpan Load(int bytes, bool isStaged) =>
        TimeSpan.FromMicroseconds(100) + TimeSpan.FromTicks(bytes / (isStaged ? 100 : 10));

    /// <summary>Whether a timeout is one of .NET's ways of saying "never". Some of them would overflow a clock.</summary>
    public static bool IsEndless(TimeSpan? timeout) => timeout == Timeout.InfiniteTimeSpan || timeout > TimeSpan.MaxValue / 2;

    public static string Format(TimeSpan duration) => duration.TotalMilliseconds switch
    {
        < 1 => FormattableString.Invariant($"{duration.TotalMicroseconds:0.#} µs"),
        < 1000 => FormattableString.Invariant($"{duration.TotalMilliseconds:0.##} ms"),
        _ => FormattableString.Invariant($"{duration.TotalSeconds:0.##} s"),
    };
}
