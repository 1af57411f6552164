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
        if (folder.Length == 0 || OutputFile.IsStandardOutput(folder) || (Path.Exists(folder) && !Directory.Exists(folder)))
        {
            throw new PreBootException(FileFindings.NotAFolder(folder));
        }
    }

    /// <summary>Makes the folder if need be. No file gets its name before all are on the disk.</summary>
    /// <exception cref="PreBootException">A path is not acceptable, or writing failed.</exception>
    public static void Write(string folder, IReadOnlyList<NamedFile> files, bool overwrite, HashSet<FileStatus> inputs)
    {
        Check(folder);
        List<string> created = [];
        List<StagedFile> staged = [];
        try
        {
            Create(folder, created);
            foreach (NamedFile file in files)
            {
                string path = Path.Join(folder, file.Name), parent = OutputFile.FolderOf(path);
                if (file.Name.Contains('/', StringComparison.Ordinal) && new FileInfo(parent).LinkTarget is not null)
                {
                    throw new PreBootException(FileFindings.LinkedFolder(parent));
                }

                Create(parent, created);
                OutputFile.Check(path, overwrite, inputs);
                staged.Add(new(path));
            }

            foreach ((StagedFile output, NamedFile file) in staged.Zip(files))
            {
                output.Write(stream => Bundle.Write(stream, file.Patches));
            }

            staged.ForEach(output => output.Commit(overwrite));
            created.Clear();
        }
        finally
        {
            staged.ForEach(output => output.Dispose());
            foreach (string made in Enumerable.Reverse(created).Where(made => !Directory.EnumerateFileSystemEntries(made).Any()))
            {
                Directory.Delete(made);
            }
        }
    }

    private static void Create(string folder, List<string> created)
    {
        folder = Path.TrimEndingDirectorySeparator(folder);
        if (!Directory.Exists(folder))
        {
            Check(folder);
            Create(OutputFile.FolderOf(folder), created);
            OutputFile.Attempt(folder, () => Directory.CreateDirectory(folder));
            created.Add(folder);
        }
    }
}
