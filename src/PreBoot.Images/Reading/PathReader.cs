using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What one of the paths has given.</summary>
/// <param name="Name">What findings call the path.</param>
/// <param name="Readings">Of each file that was not skipped, those in tarballs included.</param>
/// <param name="Microcode">All their patches.</param>
internal sealed record PathContent(string Name, IReadOnlyList<BootReading> Readings, PatchSet Microcode)
{
    /// <summary>The parts that are loaded without the rest: each initrd, object, image, profile and FIT.</summary>
    public IEnumerable<PatchSupply> Supplies => Readings.SelectMany(SuppliesOf);

    private static IEnumerable<PatchSupply> SuppliesOf(BootReading reading)
    {
        BootContent file = reading.Files[0];
        if (reading.Image is { ProfileCount: > 1 } image)
        {
            return Enumerable.Range(0, image.ProfileCount).Select(profile =>
                new PatchSupply($"{image.Name} (profile {profile})", reading.HandOver($"@{profile}").Microcode.Patches));
        }

        bool isBootable = reading.IsInitrd || file is { Other: not null, Format: not null };
        return isBootable
            ? file.FlashSupplies.Append(new(file.Input.Name, reading.Microcode.Patches))
            : file.FlashSupplies;
    }
}

/// <summary>Reads files and folders, each file by itself, and puts the results together in their order.</summary>
internal sealed class PathReader
{
    private readonly List<PathContent> contents = [];
    private readonly bool isVerifying;
    private readonly string? release;

    /// <param name="paths">Files, folders or <c>-</c>.</param>
    /// <param name="isVerifying">See <see cref="BootReading.IsVerifying"/>.</param>
    /// <param name="release">The kernel whose release folders count; null for the running one.</param>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public PathReader(IEnumerable<string> paths, bool isVerifying, string? release = null)
    {
        (this.isVerifying, this.release) = (isVerifying, release);
        List<InputPath> inputs = [.. paths.Select(path => new InputPath(path, release))];
        var named = inputs.Where(input => input.Folder is null).ToDictionary(input => input, input => Read(input.Root));
        if (isVerifying)
        {
            JoinImageAndAddons(inputs, named);
        }

        var all = new PatchSetBuilder();
        foreach (InputPath input in inputs)
        {
            if (input.Folder is { } folder)
            {
                (IReadOnlyList<BootReading> readings, PatchSet microcode) =
                    new FolderReader(folder, Read) { IsParallel = true }.Read();
                Add(input, readings, microcode);
            }
            else if (named.TryGetValue(input, out BootReading? reading))
            {
                Add(input, [reading], reading.RequireMicrocode());
            }
        }

        Microcode = all.Build();

        void Add(InputPath input, IReadOnlyList<BootReading> readings, PatchSet microcode)
        {
            all.Add(microcode);
            contents.Add(new(InputFile.NameOf(input.Root), [.. readings.SelectMany(Unpack)], microcode));
        }
    }

    public PatchSet Microcode { get; }

    /// <summary>One for each path, except that add-ons go with their image.</summary>
    public IReadOnlyList<PathContent> Contents => contents;

    public IEnumerable<BootReading> Readings => contents.SelectMany(content => content.Readings);

    private static IEnumerable<BootReading> Unpack(BootReading reading) =>
        reading is { IsInitrd: false, Files: [{ Members: { Count: > 0 } members }] } ? members.SelectMany(Unpack) : [reading];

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

    private BootReading Read(string file) => BootReading.Read([BootInput.OfPath(file)], isVerifying, release: release);
}
