using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Folders and files, on the disk or in a tarball, so that one set of rules says which of them count.</summary>
internal interface IFileTree
{
    /// <summary>What is in a folder, less hidden names, in any order.</summary>
    /// <exception cref="PreBootException">It cannot be read.</exception>
    List<FolderEntry> EntriesOf(string folder);

    /// <summary>What a path leads to once links are followed, and a name that only that thing has.</summary>
    (FileKind Kind, string Identity) Find(string path);

    /// <summary>What findings call a path.</summary>
    string NameOf(string path);
}

/// <summary>The file system.</summary>
internal sealed class DiskTree : IFileTree
{
    public static DiskTree Instance { get; } = new();

    public List<FolderEntry> EntriesOf(string folder)
    {
        try
        {
            return PosixFolder.VisibleEntries(folder);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new PreBootException(FileFindings.CannotRead(folder, exception));
        }
    }

    public (FileKind Kind, string Identity) Find(string path)
    {
        FileStatus status = FileStatus.Of(path);
        return (status.Kind, status.Identity);
    }

    public string NameOf(string path) => path;
}
