using System.Text.RegularExpressions;

namespace PreBoot.Doctor;

/// <summary>An entry of the Boot Loader Specification (UAPI.1): a <c>.conf</c> file, or a unified kernel image.</summary>
/// <param name="Path">Its file.</param>
/// <param name="Partition">Where the partition that holds it is mounted.</param>
/// <param name="Keys">The lines of a <c>.conf</c> file; null for an image.</param>
internal sealed partial record LoaderEntry(string Path, string Partition, Settings? Keys)
{
    /// <summary>The file's name without its boot counter.</summary>
    public string Id => System.IO.Path.GetFileName(WithoutCounter(Path));

    /// <summary>Whether its boot counter has run out.</summary>
    public bool IsBad => BootCounter().Match(Path).Groups[1].Value == "0";

    private string? Kernel => Keys is null ? Path : Keys["linux"] ?? Keys["uki"];

    public static string WithoutCounter(string path) => BootCounter().Replace(path, "");

    /// <summary>The <c>.conf</c> files of a partition that start Linux.</summary>
    public static IEnumerable<LoaderEntry> ReadFiles(SystemFiles files, string partition) =>
        from path in files.List($"{partition}/loader/entries")
        where path.EndsWith(".conf", StringComparison.OrdinalIgnoreCase)
        let entry = new LoaderEntry(path, partition, Settings.OfWords(files.ReadText(path)))
        where entry.Kernel is not null || entry.Keys!["efi"]?.Contains("linux", StringComparison.OrdinalIgnoreCase) == true
        select entry;

    public static IEnumerable<LoaderEntry> FindImages(SystemFiles files, string partition) =>
        from path in files.List($"{partition}/EFI/Linux")
        where path.EndsWith(".efi", StringComparison.OrdinalIgnoreCase) && files.IsFile(path)
        select new LoaderEntry(path, partition, Keys: null);

    /// <param name="files">The system's files.</param>
    /// <param name="kind">Who reads a <c>.conf</c> file.</param>
    /// <param name="expand">Fills in that boot loader's variables.</param>
    public BootEntry ToBootEntry(SystemFiles files, EntryKind kind, Func<string, string> expand)
    {
        if (Keys is null)
        {
            return new(EntryKind.Image, Path, Id) { Kernel = Path };
        }

        string kernel = BootFolder.Find(files, expand(Kernel ?? Keys["efi"]!), Partition);
        return new(kind, Path, Keys["title"] ?? Id)
        {
            Kernel = kernel,
            Release = BootFolder.ReleaseOf(files, kernel) ?? Keys["version"],
            Initrds =
            [
                .. Keys.All("initrd").SelectMany(line => Settings.WordsOf(expand(line)))
                    .Select(initrd => BootFolder.Find(files, initrd, Partition)),
            ],
            CommandLine = Keys["options"] is null ? null : expand(string.Join(' ', Keys.All("options"))),
        };
    }

    // The tries left, and perhaps those done, before the extension.
    [GeneratedRegex(@"\+([0-9]+)(?:-[0-9]+)?(?=\.[A-Za-z]+$)")]
    private static partial Regex BootCounter();
}
