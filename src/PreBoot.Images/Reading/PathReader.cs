using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads files and folders, and puts the results together in their order.</summary>
internal static class PathReader
{
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static PatchSet Read(IEnumerable<string> paths, bool isVerifying)
    {
        var all = new PatchSetBuilder();
        foreach (InputPath input in paths.Select(path => new InputPath(path)))
        {
            PatchSet[] sets =
                [.. input.Files.Select(file => ContentReader.Read(InputFile.Read(file), InputFile.NameOf(file), isVerifying))];
            if (input.IsFolder)
            {
                AddFolder(input, sets, all);
            }
            else
            {
                all.Add(sets[0]);
            }
        }

        return all.Build();
    }

    private static void AddFolder(InputPath folder, ReadOnlySpan<PatchSet> sets, PatchSetBuilder into)
    {
        List<string> skipped = [];
        for (int index = 0; index < sets.Length; index++)
        {
            string file = folder.Files[index];
            if (sets[index].Findings is [{ Code: FindingCode.NotMicrocode }] && !FirmwareNames.PromisesMicrocode(file))
            {
                skipped.Add(Path.GetRelativePath(folder.Root, file));
            }
            else
            {
                into.Add(sets[index]);
            }
        }

        folder.Notes.ForEach(into.Report);
        if (skipped.Count == sets.Length)
        {
            into.ReportUnreadable(FileFindings.NoMicrocodeInFolder(folder.Root));
        }
        else if (skipped.Count > 0)
        {
            into.Report(FileFindings.SkippedFiles(folder.Root, skipped));
        }
    }
}
