using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads files and folders on several cores, and puts the results together in their order.</summary>
internal static class PathReader
{
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static PatchSet Read(IEnumerable<string> paths, bool isVerifying)
    {
        List<InputPath> inputs = [.. paths.Select(path => new InputPath(path))];
        List<string> files = [.. inputs.SelectMany(input => input.Files)];
        Memory<byte>[] rooms = ReadBuffer.Share(files);
        ReadOnlySpan<PatchSet> sets = Workers.Map(files.Count, index =>
            ContentReader.Read(InputFile.Read(files[index], rooms[index]), InputFile.NameOf(files[index]), isVerifying));

        var all = new PatchSetBuilder();
        foreach (InputPath input in inputs)
        {
            if (input.IsFolder)
            {
                AddFolder(input, sets[..input.Files.Count], all);
            }
            else
            {
                all.Add(sets[0]);
            }

            sets = sets[input.Files.Count..];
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
