namespace PreBoot.Hardware;

/// <summary>
/// Picks one interleaving of a machine's processors. Equal schedules give equal runs, on any host and in any release of .NET.
/// </summary>
/// <param name="Seed">Where every choice comes from.</param>
/// <param name="Strategy">How choices are made.</param>
public readonly record struct Schedule(ulong Seed, Strategy Strategy = Strategy.Mixed);

/// <summary>How the scheduler chooses the next processor to run.</summary>
public enum Strategy
{
    /// <summary><see cref="Random"/> for even seeds and <see cref="Pct"/> for odd ones.</summary>
    Mixed,

    /// <summary>Any ready processor, with equal chance. Good at races between neighbouring instructions.</summary>
    Random,

    /// <summary>
    /// Probabilistic concurrency testing: by random priority, which changes at a few random points.
    /// Good at races that need one processor to get far ahead.
    /// </summary>
    Pct,
}
