namespace PreBoot.Compatibility;

internal static class ProductVersion
{
    /// <summary>What follows the original's version line, so that nobody takes this for the original.</summary>
    public static string Credit =>
        $"This is PreBoot {typeof(ProductVersion).Assembly.GetName().Version?.ToString(3)}, standing in for that program.";
}
