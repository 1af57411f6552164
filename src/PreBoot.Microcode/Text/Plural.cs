namespace PreBoot.Microcode;

internal static class Plural
{
    /// <summary>"1 patch", "2 patches", "3 processors".</summary>
    public static string Of(long count, string noun)
    {
        bool takesEs = noun.EndsWith("ch", StringComparison.Ordinal) || noun.EndsWith('s');
        return count == 1 ? $"1 {noun}" : $"{count} {noun}{(takesEs ? "es" : "s")}";
    }
}
