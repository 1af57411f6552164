namespace PreBoot.Microcode;

/// <summary>Writes ascending numbers so that thousands of them fit a line.</summary>
internal static class NumberRanges
{
    private const int MaxParts = 6;

    /// <summary>"processor 3", or "processors 0-7, 12".</summary>
    public static string Processors(IReadOnlyList<int> numbers) =>
        $"processor{(numbers.Count == 1 ? "" : "s")} {Format(numbers)}";

    /// <summary>"0-7, 12", or "0, 2, … 510" for a regular stride.</summary>
    public static string Format(IReadOnlyList<int> numbers)
    {
        List<string> parts = [];
        int first = 0;
        while (first < numbers.Count && parts.Count < MaxParts)
        {
            int last = first;
            int stride = first + 1 < numbers.Count ? numbers[first + 1] - numbers[first] : 0;
            while (last + 1 < numbers.Count && numbers[last + 1] - numbers[last] == stride)
            {
                last++;
            }

            if (stride != 1 && last - first < 4)
            {
                last = first;
            }

            parts.Add(last == first ? $"{numbers[first]}"
                : stride == 1 ? $"{numbers[first]}-{numbers[last]}"
                : $"{numbers[first]}, {numbers[first + 1]}, … {numbers[last]}");
            first = last + 1;
        }

        return string.Join(", ", parts) + (first < numbers.Count ? $" and {numbers.Count - first} more" : "");
    }
}
