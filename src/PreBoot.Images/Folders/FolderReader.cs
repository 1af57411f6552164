using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads the files that a walk has found, each by itself, and accounts for those that it leaves out.</summary>
/// <param name="walk">The folder.</param>
/// <param name="read">Reads a file. It returns null for one that is known to hold no microcode.</param>
internal sealed class FolderReader(FolderWalk walk, Func<string, BootReading?> read)
{
    private const int FilesPerCore = 16;
    private const int MaxCores = 4;

    private string Name => walk.Tree.NameOf(walk.Root);

    /// <summary>Whether files may be read on several threads.</summary>
    public bool IsParallel { get; init; }

    /// <summary>Returns the files that were not skipped, and all their patches.</summary>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public (IReadOnlyList<BootReading> Readings, PatchSet Microcode) Read()
    {
        var all = new PatchSetBuilder();
        List<(string File, BootReading Reading)> taken = [];
        List<(string File, Finding Refusal)> unsupported = [];
        List<string> skipped = [];
        foreach ((string file, Lazy<BootReading?> result) in walk.Files.Zip(ReadAhead(walk.Files)))
        {
            if (result.Value is not { } reading)
            {
                skipped.Add(Relative(file));
            }
            else if (FindRefusal(reading) is { } refusal && !FirmwareNames.PromisesMicrocode(file))
            {
                unsupported.Add((Relative(file), refusal));
            }
            else
            {
                all.Add(reading.RequireMicrocode());
                taken.Add((file, reading));
            }
        }

        walk.Notes.ForEach(all.Report);
        ReportHidden(taken.ToDictionary(), all);
        foreach (var alike in unsupported.GroupBy(each => each.Refusal.Summary))
        {
            all.Report(FolderFindings.NotRead(Name, alike.First().Refusal, [.. alike.Select(each => each.File)]));
        }

        if (taken.Count == 0)
        {
            all.ReportUnreadable(FileFindings.NoMicrocodeInFolder(Name, isAnyUnsupported: unsupported.Count > 0));
        }
        else if (skipped.Count > 0)
        {
            all.Report(FileFindings.SkippedFiles(Name, skipped));
        }

        return ([.. taken.Select(each => each.Reading)], all.Build());
    }

    private static Finding? FindRefusal(BootReading reading) => reading.RequireMicrocode() switch
    {
        { WithDamaged.Count: > 0 } => null,
        { Findings: [{ Code: FindingCode.UnsupportedPatch or FindingCode.UnsupportedPackage } refusal, ..] } => refusal,
        _ => null,
    };

    private string Relative(string file) => file[walk.Root.Length..].TrimStart(Path.DirectorySeparatorChar);

    private void ReportHidden(Dictionary<string, BootReading> taken, PatchSetBuilder into)
    {
        List<string> harmless = [];
        foreach ((string file, string opened) in walk.Hidden)
        {
            IReadOnlyList<Patch> offered = taken.GetValueOrDefault(opened)?.Microcode.Patches ?? [];
            string name = FirmwareNames.FileOf(file).ToString();

            // The other signatures of its patches have files of their own.
            PatchChange? loss = PatchDiff.Of(ReadHidden(file), offered).Changes
                .Where(change => Path.GetFileName(FirmwareNames.Of(change.Vendor, change.Target.Signature)) == name)
                .FirstOrDefault(change => change.Kind is ChangeKind.Downgraded or ChangeKind.Removed);
            if (loss is null)
            {
                harmless.Add(Relative(file));
            }
            else
            {
                into.Report(FolderFindings.HidesNewer(walk.Tree.NameOf(opened), walk.Tree.NameOf(file), loss.Old!));
            }
        }

        if (harmless.Count > 0)
        {
            into.Report(FolderFindings.Hidden(Name, harmless));
        }
    }

    // No kernel opens it, so it may be in any state.
    private IReadOnlyList<Patch> ReadHidden(string file)
    {
        try
        {
            return read(file)?.Microcode.Patches ?? [];
        }
        catch (PreBootException)
        {
            return [];
        }
    }

    /// <summary>Whether a file lies beside the vendors' folders, and nothing in its name says that it is microcode.</summary>
    private bool IsOtherFirmware(string file)
    {
        string folder = Path.GetDirectoryName(file)!;
        return !Path.GetFileName(file).Contains("microcode", StringComparison.OrdinalIgnoreCase)
            && (walk.HasVendorFolder(folder) || Path.GetFileName(folder) == FirmwareFolder.Updates);
    }

    // A release spends most of its time in the kernel, which fills fresh memory faster for several cores than for one.
    private List<Lazy<BootReading?>> ReadAhead(List<string> files)
    {
        List<Lazy<BootReading?>> results = files.ConvertAll(file => new Lazy<BootReading?>(() => ReadUnlessForeign(file)));
        int cores = Math.Min(Math.Min(files.Count / FilesPerCore, MaxCores), Environment.ProcessorCount);
        if (!IsParallel || cores < 2)
        {
            return results;
        }

        try
        {
            var options = new ParallelOptions { MaxDegreeOfParallelism = cores };
            Parallel.ForEach(results, options, result => _ = result.Value);
        }
        catch (AggregateException)
        {
            // Each result keeps its failure, so the first one in the files' order is what the caller meets.
        }

        return results;
    }

    // A device's firmware may be in any format, damaged or private. That must not keep the microcode beside it from being read.
    private BootReading? ReadUnlessForeign(string file)
    {
        if (FirmwareNames.PromisesMicrocode(file))
        {
            return read(file);
        }

        try
        {
            if (read(file) is not { } reading)
            {
                return null;
            }

            bool isForeign = reading.Microcode.WithDamaged.Count == 0
                && (reading.RequireMicrocode().Findings is [{ Code: FindingCode.NotMicrocode }] || IsOtherFirmware(file));
            return isForeign ? null : reading;
        }
        catch (PreBootException) when (IsOtherFirmware(file))
        {
            return null;
        }
    }
}
