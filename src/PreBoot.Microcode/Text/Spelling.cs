namespace PreBoot.Microcode;

internal static class Spelling
{
    /// <summary>Whether two words differ only by separators, or by a slip or two of the finger.</summary>
    public static bool IsNear(string typed, string meant)
    {
        string first = Letters(typed), second = Letters(meant);
        int allowed = second.Length > 5 ? 2 : 1;
        return Math.Abs(first.Length - second.Length) <= allowed && Distance(first, second) <= allowed;
    }

    private static string Letters(string word) => string.Concat(word.Where(char.IsLetterOrDigit)).ToUpperInvariant();

    private static int Distance(string first, string second)
    {
        int[] row = [.. Enumerable.Range(0, second.Length + 1)];
        foreach (char letter in first)
        {
            int diagonal = row[0]++;
            for (int column = 1; column < row.Length; column++)
            {
                int replaced = diagonal + (letter == second[column - 1] ? 0 : 1);
                (diagonal, row[column]) = (row[column], Math.Min(replaced, Math.Min(row[column], row[column - 1]) + 1));
            }
        }

        return row[^1];
    }
}
