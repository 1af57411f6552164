namespace PreBoot.Simulation;

/// <summary>One of several equal parts of an exploration, for a CI matrix. Together the parts run every seed once.</summary>
public sealed record Shard
{
    /// <summary>Names a part.</summary>
    /// <param name="index">Which, counting from 1.</param>
    /// <param name="count">Of how many.</param>
    /// <exception cref="ArgumentOutOfRangeException">The index is not from 1 to the count.</exception>
    public Shard(int index, int count)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(index, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(index, count);
        (Index, Count) = (index, count);
    }

    /// <summary>Which part, counting from 1.</summary>
    public int Index { get; }

    /// <summary>Of how many.</summary>
    public int Count { get; }

    /// <summary>The first of its runs, and one past the last.</summary>
    internal (int Start, int End) RangeOf(int runs) =>
        ((int)((long)runs * (Index - 1) / Count), (int)((long)runs * Index / Count));
}
