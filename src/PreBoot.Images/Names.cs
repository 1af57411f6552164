namespace PreBoot.Images;

internal static class Names
{
    private const int MaxShown = 12;

    /// <summary>"a, b, c", or the first few "and 30 more".</summary>
    public static string Join(IReadOnlyList<string> names) =>
        string.Join(", ", names.Take(MaxShown)) + (names.Count > MaxShown ? $" and {names.Count - MaxShown} more" : "");
}
