namespace PreBoot.Testing;

/// <summary>The vendor files and recorded answers under <c>PREBOOT_CORPUS</c>, which cannot be part of the repository.</summary>
public static class Corpus
{
    /// <summary>The folder, or null if there is none.</summary>
    public static string? Root => Environment.GetEnvironmentVariable("PREBOOT_CORPUS") is { Length: > 0 } root ? root : null;

    public static string NewerIntelRelease => PathOf("intel/20251111/intel-ucode");

    public static string OlderIntelRelease => PathOf("intel/20250812/intel-ucode");

    /// <summary>
    /// A path inside the corpus. Without a corpus, the calling test is skipped. If a corpus is named and has nothing there, see
    /// <see cref="Tool.Missing"/>.
    /// </summary>
    public static string PathOf(string relativePath)
    {
        string root = Root ?? throw new IgnoreException("Needs vendor microcode: set PREBOOT_CORPUS to the corpus folder.");
        string path = Path.GetFullPath(Path.Combine(root, relativePath));
        bool isThere = File.Exists(path) || (Directory.Exists(path) && Directory.EnumerateFileSystemEntries(path).Any());
        return isThere ? path : throw Tool.Missing($"The corpus in {root} is incomplete: it has nothing at {relativePath}.");
    }
}
