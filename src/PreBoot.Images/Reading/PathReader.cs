using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads files and folders, each file by itself, and puts the results together in their order.</summary>
internal sealed class PathReader
{
    private const int FilesPerCore = 16;
    private const int MaxCores = 4;

    private readonly PatchSetBuilder all = new();
    private readonly List<BootReading> readings = [];
    private readonly bool isVerifying;

    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public PathReader(IEnumerable<string> paths, bool isVerifying)
    {
        this.isVerifying = isVerifying;
        List<InputPath> inputs = [.. paths.Select(path => new InputPath(path))];
        var named = inputs.Where(input => !input.IsFolder).ToDictionary(input => input, input => Read(input.Root));
        if (isVerifying)
        {
            JoinImageAndAddons(inputs, named);
        }

        foreach (InputPath input in inputs)
        {
            if (input.IsFolder)
            {
                AddFolder(input);
            }
            else if (named.TryGetValue(input, out BootReading? reading))
            {
                Add(reading);
            }
        }

        Microcode = all.Build();
    }

    public PatchSet Microcode { get; }

    /// <summary>Of each file that was not skipped.</summary>
    public IReadOnlyList<BootReading> Readings => readings;

    /// <summary>Whether a file lies beside the vendors' folders, and nothing in its name says that it is microcode.</summary>
    private static bool IsOtherFirmware(string file) =>
        !Path.GetFileName(file).Contains("microcode", StringComparison.OrdinalIgnoreCase)
        && FirmwareNames.VendorFolders.Any(vendor =>
            FileStatus.Of(Path.Join(Path.GetDirectoryName(file), vendor)).Kind == FileKind.Folder);

    /// <summary>An add-on means something only with an image. If just one is named, the add-ons are booted with it.</summary>
    private static void JoinImageAndAddons(List<InputPath> inputs, Dictionary<InputPath, BootReading> named)
    {
        List<InputPath> unified = inputs.FindAll(input => named.GetValueOrDefault(input)?.Files[0].Image is not null);
        if (unified.FindAll(input => named[input].Image is not null) is not [var image])
        {
            return;
        }

        var joined = new BootReading([.. unified.Select(input => named[input].Files[0])], isVerifying: true);
        unified.ForEach(input => named.Remove(input));
        named[image] = joined;
    }

    private BootReading Read(string file) => BootReading.Read([BootInput.OfPath(file)], isVerifying);

    private void Add(BootReading reading)
    {
        all.Add(reading.RequireMicrocode());
        readings.Add(reading);
    }

    private void AddFolder(InputPath folder)
    {
        List<string> skipped = [];
        foreach ((string file, Lazy<BootReading?> result) in folder.Files.Zip(ReadAhead(folder.Files)))
        {
            if (result.Value is { } reading)
            {
                Add(reading);
            }
            else
            {
                skipped.Add(Path.GetRelativePath(folder.Root, file));
            }
        }

        folder.Notes.ForEach(all.Report);
        if (skipped.Count == folder.Files.Count)
        {
            all.ReportUnreadable(FileFindings.NoMicrocodeInFolder(folder.Root));
        }
        else if (skipped.Count > 0)
        {
            all.Report(FileFindings.SkippedFiles(folder.Root, skipped));
        }
    }

    // A release spends most of its time in the kernel, which fills fresh memory faster for several cores than for one.
    private List<Lazy<BootReading?>> ReadAhead(List<string> files)
    {
        List<Lazy<BootReading?>> results = files.ConvertAll(file => new Lazy<BootReading?>(() => ReadUnlessForeign(file)));
        int cores = Math.Min(Math.Min(files.Count / FilesPerCore, MaxCores), Environment.ProcessorCount);
        if (cores < 2)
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
            return Read(file);
        }

        try
        {
            BootReading reading = Read(file);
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
