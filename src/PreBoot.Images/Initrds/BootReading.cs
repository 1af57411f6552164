using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The one reading of the files that a boot loader is given: initrds, a unified kernel image and its add-ons. Every command
/// goes by it. Each file is read once, as a stream.
/// </summary>
internal sealed class BootReading(IReadOnlyList<BootContent> files, bool isVerifying)
{
    public IReadOnlyList<BootContent> Files => files;

    /// <summary>Whether files are judged as they stand, and not only as a source of patches.</summary>
    public bool IsVerifying => isVerifying;

    /// <summary>The unified kernel image that has the kernel, if there is one.</summary>
    public UnifiedImage? Image { get; } = FindImage(files);

    /// <summary>Whether a boot loader could use these files: they hold an archive, or are an image or add-on.</summary>
    public bool IsInitrd => files.Any(file => file.Image is not null || file.Parts.Any(part => part.HasArchive));

    /// <summary>Every patch of every profile, the damage, and what the default boot would pass over.</summary>
    public PatchSet Microcode => field ??= Gather(FindPassedOver(), files.SelectMany(file => file.Parts));

    private PatchSet Builtin => field ??= Image?.ReadKernel(profile: 0) is { } kernel
        ? Read([BootInput.Of($"{Image.Name}:{UnifiedImage.Linux}", kernel)], isVerifying).Microcode
        : PatchSet.Empty;

    /// <param name="inputs">In the order in which the boot loader takes them.</param>
    /// <param name="isVerifying">See <see cref="IsVerifying"/>.</param>
    /// <param name="processors">If an early archive has a patch for each of these, a large main archive is left packed.</param>
    /// <param name="release">The kernel whose release folders count in a tarball; null for the running one.</param>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static BootReading Read(
        IEnumerable<BootInput> inputs, bool isVerifying = false, IEnumerable<CpuIdentity>? processors = null,
        string? release = null)
    {
        HashSet<CpuIdentity>? unserved = processors?.ToHashSet();
        List<BootContent> files = [.. inputs.Select(ReadFile)];
        if (files.Count > 1 && files.TrueForAll(file => file.Other is not null))
        {
            // Bare bundles make one, as Xen takes it for a module.
            string name = string.Join('+', files.Select(file => file.Input.Name));
            files = [ReadFile(BootInput.Of(name, Initrd.Join([.. files.Select(file => file.Other!.Value)])))];
        }

        return new(files, isVerifying);

        BootContent ReadFile(BootInput input)
        {
            try
            {
                var reader = new ContentReader(input.Name, isVerifying) { Unserved = unserved, Release = release };
                return BootContent.Read(reader, input);
            }
            catch (OutOfMemoryException exception)
            {
                throw new PreBootException(FileFindings.CannotRead(input.Name, exception));
            }
        }
    }

    /// <summary>What the kernel gets.</summary>
    /// <param name="commandLine">The boot loader's. A first word such as <c>@1</c> picks a profile of the image.</param>
    /// <exception cref="PreBootException">There is no such profile.</exception>
    public Handover HandOver(string? commandLine = null) => new(this, commandLine);

    /// <summary>
    /// Like <see cref="Microcode"/>, where a file without any is an error. Only then is an image's kernel unpacked, for what
    /// is built into it.
    /// </summary>
    public PatchSet RequireMicrocode()
    {
        if (Microcode is not { IsWhole: true, WithDamaged.Count: 0 })
        {
            return Microcode;
        }

        if (Builtin.WithDamaged.Count > 0)
        {
            return Builtin;
        }

        BootContent file = files[0];
        Finding nothing = file.Format switch
        {
            null => PatchFindings.NotMicrocode(new(file.Input.Name), file.Other?.Length ?? 0),
            var format when PackageFormat.Named(format) is { } package => package.Refuse(file.Input.Name),
            var format => ImageFindings.NoMicrocodeIn(file.Input.Name, format),
        };
        return new PatchSet([], [], [.. Microcode.Findings, nothing], isWhole: false);
    }

    /// <summary>The patches of some parts, with the findings about their places and about the files.</summary>
    public PatchSet Gather(IEnumerable<Finding> placement, IEnumerable<InitrdPart> parts)
    {
        var all = new PatchSetBuilder();
        all.Add(new PatchSet([], [], [.. placement], isWhole: true));
        foreach (PatchSet set in parts.Select(part => part.Microcode).Concat(files.Select(file => file.Damage)))
        {
            all.Add(set);
        }

        return all.Build();
    }

    private List<Finding> FindPassedOver()
    {
        EarlySearch byDefault = HandOver().Search;
        List<Finding> findings = [.. byDefault.Findings];
        for (int profile = 1; isVerifying && profile < Image?.ProfileCount; profile++)
        {
            IEnumerable<EarlyFile> better = byDefault.FindBetterIn(HandOver($"@{profile}").Search);
            findings.AddRange(better
                .Where(file => !findings.Exists(known => known.Location?.Source == file.Source))
                .Select(file => InitrdFindings.OnlyInProfile(file, profile))
                .ToList());
        }

        return findings;
    }

    private static UnifiedImage? FindImage(IReadOnlyList<BootContent> files)
    {
        List<UnifiedImage> images = [.. files.Select(file => file.Image).OfType<UnifiedImage>().Where(image => !image.IsAddon)];
        return images is [var first, var second, ..]
            ? throw new PreBootException(InitrdFindings.TwoImages(first.Name, second.Name))
            : images.FirstOrDefault();
    }
}
