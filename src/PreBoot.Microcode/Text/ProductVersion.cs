namespace PreBoot.Microcode;

internal static class ProductVersion
{
    /// <summary>Such as <c>1.2.3</c>. All of PreBoot's assemblies have the same.</summary>
    public static string Text => typeof(ProductVersion).Assembly.GetName().Version!.ToString(3);
}
