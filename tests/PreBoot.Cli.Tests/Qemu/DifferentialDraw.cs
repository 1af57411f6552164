namespace PreBoot.Cli.Tests;

/// <summary>The random choices of one differential case, and a record of them.</summary>
internal sealed class DifferentialDraw(int number)
{
    // Neighbouring seeds give System.Random similar first numbers, so the case's number is spread out first.
    private readonly Random random = new((int)((uint)number * 2654435761 >> 1));
    private readonly List<string> story = [];

    public string Story => string.Join("; ", story);

    public void Tell(string what) => story.Add(what);

    /// <summary>Both bounds are included.</summary>
    public int Between(int least, int most) => random.Next(least, most + 1);

    public bool Chance(int percent, string? what = null)
    {
        bool happens = random.Next(100) < percent;
        if (happens && what is not null)
        {
            Tell(what);
        }

        return happens;
    }

    public T OneOf<T>(params IReadOnlyList<T> choices)
    {
        T chosen = choices[random.Next(choices.Count)];
        if (chosen is string word)
        {
            Tell(word);
        }

        return chosen;
    }

    public List<T> Shuffle<T>(IEnumerable<T> items) => [.. items.OrderBy(_ => random.Next())];

    /// <summary>Two or three processors, which is enough for every rule and keeps a boot short.</summary>
    /// <param name="describe">The lines of the package with a number, other than its topology.</param>
    public string Packages(Func<int, string> describe) => Chance(15, "one core of two threads")
        ? $"[[packages]]\n{describe(0)}cores = 1\nthreads-per-core = 2\n"
        : string.Concat(Enumerable.Range(0, Chance(30) ? 3 : 2).Select(index => $"[[packages]]\n{describe(index)}cores = 1\n"));
}
