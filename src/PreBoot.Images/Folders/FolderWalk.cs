using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Finds the files under a folder that count, in the order of their names. In a firmware folder, such as /lib/firmware or a
/// release, those are what Linux would open.
/// </summary>
internal sealed class FolderWalk
{
    private const string RunningReleaseFile = "/proc/sys/kernel/osrelease";

    private readonly IFileTree tree;
    private readonly HashSet<string> visited = [];
    private string? release;
    private int entryCount;

    /// <param name="tree">Where the folder is.</param>
    /// <param name="root">The folder.</param>
    /// <param name="release">The kernel whose release folders count; null for the running one.</param>
    /// <exception cref="PreBootException">A folder is unreadable, or the tree is over a limit.</exception>
    public FolderWalk(IFileTree tree, string root, string? release)
    {
        (this.tree, this.release, Root) = (tree, release, root);
        Visit(root, depth: 0);
    }

    public IFileTree Tree => tree;

    public string Root { get; }

    public List<string> Files { get; } = [];

    /// <summary>Files that Linux never opens, each with the one that it opens instead.</summary>
    public List<(string File, string Opened)> Hidden { get; } = [];

    public List<Finding> Notes { get; } = [];

    /// <summary>Whether a folder has intel-ucode or amd-ucode in it.</summary>
    public bool HasVendorFolder(string folder) =>
        FirmwareNames.VendorFolders.Any(vendor => tree.Find(Path.Join(folder, vendor)).Kind == FileKind.Folder);

    private static string? FindRunningRelease() => FirmwareFolder.IsFile(RunningReleaseFile)
        ? Encoding.UTF8.GetString(InputFile.Read(RunningReleaseFile).Span).Trim()
        : null;

    /// <summary>Adds a folder's own files, and hands over the names of its folders.</summary>
    private void Enter(string folder, int depth, Action<string> visitFolder)
    {
        // Links may lead in a circle.
        if (!visited.Add(tree.Find(folder).Identity))
        {
            return;
        }

        List<FolderEntry> entries = tree.EntriesOf(folder);
        entryCount += entries.Count;
        if (depth > Limits.FolderDepth || entryCount > Limits.FolderEntries)
        {
            throw new PreBootException(FileFindings.OverLimit(
                tree.NameOf(folder), $"more than {Limits.FolderEntries} files or {Limits.FolderDepth} levels of folders"));
        }

        entries.Sort((a, b) => string.CompareOrdinal(a.Name, b.Name));
        foreach ((string name, bool isUtf8) in entries)
        {
            string entry = Path.Join(folder, name);
            if (!isUtf8)
            {
                Notes.Add(FileFindings.NameNotUtf8(entry));
                continue;
            }

            FileKind kind = tree.Find(entry).Kind;
            if (kind == FileKind.Regular || (kind == FileKind.Missing && FirmwareNames.PromisesMicrocode(entry)))
            {
                Files.Add(entry);
            }
            else if (kind == FileKind.Folder)
            {
                visitFolder(name);
            }
        }
    }

    private void Visit(string folder, int depth)
    {
        if (HasVendorFolder(folder) || HasVendorFolder(Path.Join(folder, FirmwareFolder.Updates)))
        {
            int first = Files.Count;
            VisitLayer(folder, layer: "", depth);
            SetHiddenApart(folder, first);
        }
        else
        {
            Enter(folder, depth, name => Visit(Path.Join(folder, name), depth + 1));
        }
    }

    // This keeps out the rest of /lib/firmware, and the patches that Intel sets apart in intel-ucode-with-caveats.
    private void VisitLayer(string root, string layer, int depth)
    {
        string folder = Path.Join(root, layer);
        List<string> skipped = [];
        Enter(folder, depth, name =>
        {
            string inner = Path.Join(folder, name);
            bool isForRelease = char.IsAsciiDigit(name[0]) && HasVendorFolder(inner);
            if (isForRelease)
            {
                release ??= FindRunningRelease();
            }

            if (FirmwareNames.IsVendorFolder(name))
            {
                Visit(inner, depth + 1);
            }
            else if (FirmwareFolder.Layers(release).Contains(Path.Join(layer, name)))
            {
                VisitLayer(root, Path.Join(layer, name), depth + 1);
            }
            else if (isForRelease)
            {
                Notes.Add(FolderFindings.OtherRelease(tree.NameOf(inner), name));
            }
            else
            {
                skipped.Add(name);
            }
        });
        if (skipped.Count > 0)
        {
            Notes.Add(FileFindings.SkippedFolders(tree.NameOf(folder), skipped));
        }
    }

    private void SetHiddenApart(string root, int first)
    {
        HashSet<string> present = [.. Files.Skip(first)];
        foreach (string file in Files.Skip(first).ToList())
        {
            string vendor = Path.GetFileName(Path.GetDirectoryName(file))!;
            ReadOnlySpan<char> name = FirmwareNames.FileOf(file);
            if (!FirmwareNames.IsVendorFolder(vendor) || !FirmwareNames.IsKernelName(name))
            {
                continue;
            }

            List<string> rivals = [.. FirmwareFolder.Candidates(root, release, Path.Join(vendor, name)).Where(present.Contains)];
            if (rivals.IndexOf(file) > 0)
            {
                Files.Remove(file);
                Hidden.Add((file, rivals[0]));
            }
        }
    }
}
