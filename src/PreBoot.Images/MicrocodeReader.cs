using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Finds the patches in whatever they travel in. The format is recognised by content, never by name.</summary>
public static class MicrocodeReader
{
    /// <summary>Reads files, folders and standard input (<c>-</c>). Files in a folder that hold no microcode get a note.</summary>
    /// <returns>The patches in the order of the paths. Damage is among the findings: see <see cref="PatchSet.IsWhole"/>.</returns>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static PatchSet Read(params IEnumerable<string> paths) => Read(paths, isVerifying: false);

    /// <summary>Reads the content of one file. The patches may keep a view of it.</summary>
    /// <param name="content">The bytes.</param>
    /// <param name="source">The name that origins and findings give it.</param>
    /// <exception cref="PreBootException">The content is over a limit.</exception>
    public static PatchSet Read(ReadOnlyMemory<byte> content, string source) => ContentReader.Read(content, source, isVerifying: false);

    internal static PatchSet Read(IEnumerable<string> paths, bool isVerifying)
    {
        var all = new PatchSetBuilder();
        foreach (string path in paths)
        {
            if (path != InputFile.StandardInput && Directory.Exists(path))
            {
                ReadFolder(path, isVerifying, all);
            }
            else
            {
                all.Add(ReadFile(path, isVerifying));
            }
        }

        return all.Build();
    }

    private static PatchSet ReadFile(string path, bool isVerifying) =>
        ContentReader.Read(InputFile.Read(path), InputFile.NameOf(path), isVerifying);

    private static void ReadFolder(string folder, bool isVerifying, PatchSetBuilder into)
    {
        var listing = new FolderListing(folder);
        PatchSet[] sets = Workers.Map(listing.Files, path => ReadFile(path, isVerifying));
        List<string> skipped = [];
        for (int index = 0; index < sets.Length; index++)
        {
            string path = listing.Files[index];
            if (sets[index].Findings is [{ Code: PatchFindings.NotMicrocodeCode }] && !FirmwareNames.PromisesMicrocode(path))
            {
                skipped.Add(Path.GetRelativePath(folder, path));
            }
            else
            {
                into.Add(sets[index]);
            }
        }

        listing.Notes.ForEach(into.Report);
        if (skipped.Count == sets.Length)
        {
            into.ReportUnreadable(FileFindings.NoMicrocodeInFolder(folder));
        }
        else if (skipped.Count > 0)
        {
            into.Report(FileFindings.SkippedFiles(folder, skipped));
        }
    }
}
