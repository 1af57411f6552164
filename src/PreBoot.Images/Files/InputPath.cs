using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The files that a path stands for: itself, or those under a folder in the order of their names, less hidden ones.
/// </summary>
internal sealed class InputPath
{
    private readonly HashSet<string> visited = [];
    private int entryCount;

    /// <exception cref="PreBootException">A folder is unreadable, or the tree is over a limit.</exception>
    public InputPath(string root)
    {
        Root = root;
        IsFolder = root != InputFile.StandardInput && Directory.Exists(root);
        if (IsFolder)
        {
            Visit(root, FileStatus.Of(root), depth: 0);
        }
        else
        {
            Files.Add(root);
        }
    }

    public string Root { get; }

    public bool IsFolder { get; }

    public List<string> Files { get; } = [];

    public List<Finding> Notes { get; } = [];

    private static string[] EntriesOf(string folder)
    {
        try
        {
            string[] entries = Directory.GetFileSystemEntries(folder);
            Array.Sort(entries, string.CompareOrdinal);
            return entries;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new PreBootException(FileFindings.CannotRead(folder, exception));
        }
    }

    private void Visit(string folder, FileStatus status, int depth)
    {
        // Links may lead in a circle.
        if (!visited.Add(status.Identity))
        {
            return;
        }

        string[] entries = EntriesOf(folder);
        entryCount += entries.Length;
        if (depth > Limits.FolderDepth || entryCount > Limits.FolderEntries)
        {
            throw new PreBootException(FileFindings.OverLimit(
                folder, $"more than {Limits.FolderEntries} files or {Limits.FolderDepth} levels of folders"));
        }

        // This keeps out the rest of /lib/firmware, and the patches that Intel sets apart in intel-ucode-with-caveats.
        bool isFirmwareTree = Array.Exists(entries, entry => FirmwareNames.IsVendorFolder(Path.GetFileName(entry.AsSpan())));
        List<string> skipped = [];
        foreach (string entry in entries)
        {
            ReadOnlySpan<char> name = Path.GetFileName(entry.AsSpan());
            if (name.StartsWith('.'))
            {
                continue;
            }

            FileStatus inner = FileStatus.Of(entry);
            if (inner.Kind == FileKind.Regular || (inner.Kind == FileKind.Missing && FirmwareNames.PromisesMicrocode(entry)))
            {
                Files.Add(entry);
            }
            else if (inner.Kind == FileKind.Missing && name.Contains('\uFFFD'))
            {
                Notes.Add(FileFindings.NameNotUtf8(entry));
            }
            else if (inner.Kind == FileKind.Folder && isFirmwareTree && !FirmwareNames.IsVendorFolder(name))
            {
                skipped.Add(name.ToString());
            }
            else if (inner.Kind == FileKind.Folder)
            {
                Visit(entry, inner, depth + 1);
            }
        }

        if (skipped.Count > 0)
        {
            Notes.Add(FileFindings.SkippedFolders(folder, skipped));
        }
    }
}
