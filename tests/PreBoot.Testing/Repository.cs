namespace PreBoot.Testing;

/// <summary>The checkout that the tests were built from.</summary>
public static class Repository
{
    public static string Root { get; } = FindRoot(new DirectoryInfo(AppContext.BaseDirectory));

    public static string PathOf(string relativePath) => Path.Combine(Root, relativePath);

    private static string FindRoot(DirectoryInfo? folder) =>
        folder is null ? throw new InvalidOperationException("The tests must run inside the checkout.")
        : File.Exists(Path.Combine(folder.FullName, "PreBoot.sln")) ? folder.FullName
        : FindRoot(folder.Parent);
}
