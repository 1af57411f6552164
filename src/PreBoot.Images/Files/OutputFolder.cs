using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A file to be written, by its path under some folder.</summary>
internal sealed record NamedFile(string Name, IReadOnlyList<Patch> Patches);

/// <summary>Writes files into a folder, all or none. What else the folder holds is left alone.</summary>
internal static class OutputFolder
{
    /// <summary>Refuses a path at which there can be no folder.</summary>
    /// <exception cref="PreBootException">The path is not acceptable.</exception>
    public static void Check(string folder)
    {
        FileFindings.RefuseEmpty(folder, FindingCode.NotAFile);
        bool isTaken = FileStatus.Of(folder, followLink: false).Kind != FileKind.Missing;
        if (OutputFile.IsStandardOutput(folder) || (isTaken && FileStatus.Of(folder).Kind != FileKind.Folder))
        {
            throw new PreBootException(FileFindings.NotAFolder(folder));
        }
    }

    /// <summary>Makes the folder if need be. No file gets its name before all are on the disk.</summary>
    /// <exception cref="PreBootException">A path is not acceptable, or writing failed.</exception>
    public static void Write(string folder, IReadOnlyList<NamedFile> files, bool overwrite) =>
        Write(folder, [.. files.Select(file => (file.Name, WriterOf(file)))], overwrite);

    /// <inheritdoc cref="Write(string, IReadOnlyList{NamedFile}, bool)"/>
    public static void Write(string folder, IReadOnlyList<(string Name, Action<Stream> Write)> files, bool overwrite)
    {
        Check(folder);
        using var staging = new Staging();
        Create(folder, staging);
        foreach ((string name, _) in files)
        {
            string path = Path.Join(folder, name), parent = OutputFile.FolderOf(path);
            if (name.Contains('/', StringComparison.Ordinal) && new FileInfo(parent).LinkTarget is not null)
            {
                throw new PreBootException(FileFindings.LinkedFolder(parent));
            }

            Create(parent, staging);
            OutputFile.Check(path, overwrite);
        }

        foreach ((string name, Action<Stream> write) in files)
        {
            OutputFile.Stage(staging, Path.Join(folder, name), write, holdsInputs: true);
        }

        OutputFile.Attempt(folder, () => staging.Commit(overwrite));
    }

    private static Action<Stream> WriterOf(NamedFile file) => stream => Bundle.Write(stream, file.Patches);

    private static void Create(string folder, Staging staging)
    {
        folder = Path.TrimEndingDirectorySeparator(folder);
        if (FileStatus.Of(folder).Kind == FileKind.Folder)
        {
            return;
        }

        Check(folder);
        if (folder != ".")
        {
            Create(OutputFile.FolderOf(folder), staging);
        }

        // "new/." exists as soon as "new" does.
        if (FileStatus.Of(folder).Kind != FileKind.Folder)
        {
            OutputFile.Attempt(folder, () => staging.CreateFolder(folder));
        }
    }
}
