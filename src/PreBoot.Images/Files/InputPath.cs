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
        FileStatus status = FileStatus.Of(root);
        IsFolder = root != InputFile.StandardInput && status.Kind == FileKind.Folder;
        if (IsFolder)
        {
            Visit(root, status, depth: 0);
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

    private static List<FolderEntry> EntriesOf(string folder)
    {
        try
        {
            List<FolderEntry> entries = PosixFolder.VisibleEntries(folder);
            entries.Sort((a, b) => string.CompareOrdinal(a.Name, b.Name));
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

        List<FolderEntry> entries = EntriesOf(folder);
        entryCount += entries.Count;
        if (depth > Limits.FolderDepth || entryCount > Limits.FolderEntries)
        {
            throw new PreBootException(FileFindings.OverLimit(
                folder, $"more than {Limits.FolderEntries} files or {Limits.FolderDepth} levels of folders"));
        }

        // This keeps out the rest of /lib/firmware, and the patches that Intel sets apart in intel-ucode-with-caveats.
        bool isFirmwareTree = entries.Exists(entry => FirmwareNames.IsVendorFolder(entry.Name));
        List<string> skipped = [];
        foreach ((string name, bool isUtf8) in entries)
        {
            string entry = Path.Join(folder, name);
            if (!isUtf8)
            {
                Notes.Add(FileFindings.NameNotUtf8(entry));
                continue;
            }

            FileStatus inner = FileStatus.Of(entry);
            if (inner.Kind == FileKind.Regular || (inner.Kind == FileKind.Missing && FirmwareNames.PromisesMicrocode(entry)))
            {
                Files.Add(entry);
            }
            else if (inner.Kind == FileKind.Folder && isFirmwareTree && !FirmwareNames.IsVendorFolder(name))
            {
                skipped.Add(name);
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
