using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The files that a path stands for: itself, or those that count under a folder.</summary>
internal sealed class InputPath
{
    /// <param name="root">A file, a folder or <c>-</c>.</param>
    /// <param name="release">The kernel whose release folders count; null for the running one.</param>
    /// <exception cref="PreBootException">A folder is unreadable, or the tree is over a limit.</exception>
    public InputPath(string root, string? release = null)
    {
        Root = root;
        if (root != InputFile.StandardInput && FileStatus.Of(root).Kind == FileKind.Folder)
        {
            Folder = new FolderWalk(DiskTree.Instance, root, release);
        }
    }

    public string Root { get; }

    /// <summary>Null for a file.</summary>
    public FolderWalk? Folder { get; }

    public List<string> Files => Folder?.Files ?? [Root];
}
