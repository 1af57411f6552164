using System.Collections.Concurrent;

namespace PreBoot.Testing;

/// <summary>The PEI modules of tools/samples/c, built once for each run of the tests.</summary>
public static class CSamples
{
    private static readonly ConcurrentDictionary<string, Lazy<string>> Folders = [];

    /// <summary>The names of the faulty variants.</summary>
    public static IEnumerable<string> Faults =>
        Directory.GetFiles(Repository.PathOf("tools/samples/c/faults")).Select(Path.GetFileNameWithoutExtension)!;

    /// <summary>A module's image, which has its map and its dependency expression beside it.</summary>
    /// <param name="name">Loader, InitSipiLoader or one of <see cref="Faults"/>.</param>
    /// <param name="architecture">ia32 or x64.</param>
    public static string PathOf(string name, string architecture) =>
        Path.Combine(Folders.GetOrAdd(architecture, _ => new(() => Build(architecture))).Value, $"{name}.efi");

    private static string Build(string architecture)
    {
        Tool.Require("clang", "clang");
        Tool.Require("lld-link", "lld");
        Tool.Require("patch", "patch");
        string folder = Path.Combine(AppContext.BaseDirectory, "c-samples", architecture);
        new Tool(Repository.PathOf("tools/samples/c/build.sh")).Succeed(architecture, folder);
        return folder;
    }
}
