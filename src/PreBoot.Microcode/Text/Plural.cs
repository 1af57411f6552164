namespace PreBoot.Microcode;

internal static class Plural
{
    /// <summary>"1 patch", "2 patches", "3 processors".</summary>
    public static string Of(long count, string noun) =>
        count == 1 ? $"1 {noun}" : $"{count} {noun}{(noun.EndsWith("ch", StringComparison.Ordinal) || noun.EndsWith('s') ? "es" : "s")}";
}
