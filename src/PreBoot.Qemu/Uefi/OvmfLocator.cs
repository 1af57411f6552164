using System.Text.Json;
using System.Text.Json.Nodes;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Finds the distribution's OVMF, by the descriptors that QEMU's docs/interop/firmware.json defines.</summary>
internal static class OvmfLocator
{
    /// <summary>The folders of descriptors. A file hides those of its name in later ones.</summary>
    public static IReadOnlyList<string> Folders
    {
        get
        {
            string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
            string settings = Environment.GetEnvironmentVariable("XDG_CONFIG_HOME") ?? Path.Join(home, ".config");
            return [Path.Join(settings, "qemu/firmware"), "/etc/qemu/firmware", "/usr/share/qemu/firmware"];
        }
    }

    /// <summary>The first build for x86-64 without SMM. It boots unsigned code, and is the quickest.</summary>
    /// <exception cref="PreBootException">There is none.</exception>
    public static (string Code, string? Variables) Find(IReadOnlyList<string> folders)
    {
        IEnumerable<string> descriptors = folders
            .Where(folder => FileStatus.Of(folder).Kind == FileKind.Folder)
            .SelectMany(folder => new InputPath(folder).Files)
            .Where(path => path.EndsWith(".json", StringComparison.Ordinal))
            .DistinctBy(Path.GetFileName)
            .OrderBy(Path.GetFileName, StringComparer.Ordinal);
        return descriptors.Select(Read).FirstOrDefault(found => found is not null)
            ?? throw new PreBootException(ChainFindings.UefiMissing(folders));
    }

    /// <summary>
    /// The variable store that EDK II's build and the distributions put beside a file of code, if there is one.
    /// </summary>
    public static string? VariablesBeside(string code)
    {
        string name = Path.GetFileName(code)
            .Replace("CODE", "VARS", StringComparison.Ordinal)
            .Replace("code", "vars", StringComparison.Ordinal);

        // OVMF_CODE.ms.fd has a store of its own, and OVMF_CODE.secboot.fd goes with OVMF_VARS.fd.
        string[] names = [name, name.Split('.')[0] + Path.GetExtension(name)];
        return name == Path.GetFileName(code)
            ? null
            : names.Select(each => Path.Join(Path.GetDirectoryName(code), each)).FirstOrDefault(IsFile);
    }

    private static bool IsFile(string? path) => path is not null && FileStatus.Of(path).Kind == FileKind.Regular;

    private static (string Code, string? Variables)? Read(string path)
    {
        try
        {
            JsonNode? root = JsonNode.Parse(InputFile.Read(path).Span);
            JsonNode? executable = root?["mapping"]?["executable"];
            bool isUsable = Has(root?["interface-types"], "uefi") && !Has(root?["features"], "requires-smm")
                && (string?)executable?["format"] == "raw"
                && ItemsOf(root?["targets"]).Any(target => (string?)target?["architecture"] == "x86_64");
            string? code = (string?)executable?["filename"];
            return isUsable && IsFile(code) ? (code!, (string?)root!["mapping"]!["nvram-template"]?["filename"]) : null;
        }
        catch (Exception exception) when (exception is JsonException or InvalidOperationException)
        {
            // An empty file is the way to hide a descriptor.
            return null;
        }

        static JsonArray ItemsOf(JsonNode? list) => list as JsonArray ?? [];

        static bool Has(JsonNode? list, string word) => ItemsOf(list).Any(item => (string?)item == word);
    }
}
