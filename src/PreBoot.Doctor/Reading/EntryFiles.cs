using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>The files of a boot entry, read into the setup of a kernel's model.</summary>
internal sealed class EntryFiles
{
    private readonly SystemFiles files;
    private readonly List<string> paths;
    private Handover? handover;

    public EntryFiles(SystemFiles files, BootEntry entry, string? runningRelease)
    {
        (this.files, Entry) = (files, entry);
        Release = entry.Release ?? runningRelease ?? "";
        CommandLine = entry.CommandLine;
        IsImage = entry is { Xen: null, Kernel: { } kernel } && (entry.Kind == EntryKind.Image || IsUnifiedImage(kernel));
        paths = IsImage ? [entry.Kernel!, .. entry.Initrds, .. SystemdBoot.FindAddons(files, entry.Kernel!)] : [.. entry.Initrds];
        List<BootInput> inputs = [.. paths.Select(path => files.Open(path)).OfType<BootInput>()];
        if (inputs.Count < paths.Count)
        {
            Unread.AddRange(paths.Where(path => files.UseOf(path)?.State != FileState.Read));
            return;
        }

        try
        {
            Setup = entry.Xen is { } xen ? ReadXen(xen, inputs) : ReadLinux(inputs);
        }
        catch (PreBootException exception)
        {
            Findings.AddRange(exception.Findings);
        }
    }

    public BootEntry Entry { get; }

    /// <summary>Whether the kernel is in a unified kernel image.</summary>
    public bool IsImage { get; }

    /// <summary>That of Linux.</summary>
    public string Release { get; private set; }

    /// <summary>What the kernel gets, with an image's own line and its add-ons'.</summary>
    public string? CommandLine { get; private set; }

    /// <summary>The initrds, or the image and what joins it.</summary>
    public IReadOnlyList<string> Paths => paths;

    /// <summary>Null if files are <see cref="Unread"/>, or so damaged that nothing would start.</summary>
    public KernelSetup? Setup { get; }

    public List<string> Unread { get; } = [];

    public List<Finding> Findings { get; } = [];

    /// <summary>The file out of which Linux takes a vendor's microcode.</summary>
    public string? FindFileTaken(Vendor vendor) => handover?.Search.FileOf(vendor)?.File;

    private bool IsUnifiedImage(string path) => files.Read(path, isExpected: true, stream =>
    {
        byte[] start = new byte[PeHeaders.MaxSize];
        return start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
    }) is { } headers && UnifiedImage.Recognizes(headers);

    private LinuxSetup? ReadLinux(List<BootInput> inputs)
    {
        BootReading? reading = inputs.Count > 0 ? BootReading.Read(inputs) : null;
        handover = reading?.HandOver(Entry.CommandLine);
        CommandLine = handover?.CommandLine ?? CommandLine;
        KernelBuild? build;
        if (reading?.Image is { } image)
        {
            reading.Files.ToList().ForEach(file => file.Damage.EnsureWhole());
            Release = image.FindText(UnifiedImage.Release, handover!.Profile) ?? Release;
            build = Identify(reading, handover.Profile);
        }
        else
        {
            build = Entry.Kernel is { } kernel ? Identify(kernel) : null;
        }

        // With no initrd, all depends on what is inside the kernel.
        if (build is null && (reading is null || (IsImage && reading.Image is null)))
        {
            Unread.Add(Entry.Kernel!);
            return null;
        }

        Release = build?.Release ?? Release;
        return new LinuxSetup
        {
            Build = build ?? KernelBuild.OfLinux(Release),
            Initrd = reading is null ? null : BootFile.Of(reading),
            CommandLine = Entry.CommandLine,
        };
    }

    private XenSetup ReadXen(string xen, List<BootInput> inputs)
    {
        List<BootFile> modules = inputs.ConvertAll(input => BootFile.Of(BootReading.Read([input])));
        string release = Path.GetFileName(files.Resolve(xen)).Replace("xen-", "", StringComparison.Ordinal);
        return new XenSetup
        {
            Build = Identify(xen) ?? KernelBuild.OfXen(release),
            Initrd = modules.FirstOrDefault(),
            Modules = [.. modules.Skip(1)],
            CommandLine = Entry.CommandLine ?? "",
        };
    }

    private KernelBuild? Identify(string path) =>
        files.Read(path, isExpected: true, stream => KernelBuild.Read(new BootFile(path, InputFile.ReadToEnd(stream, path))));

    private KernelBuild? Identify(BootReading reading, int profile)
    {
        try
        {
            return KernelBuild.Read(reading, profile);
        }
        catch (PreBootException exception)
        {
            files.Record($"{reading.Image!.Name}:{UnifiedImage.Linux}", FileState.Unreadable, exception.Findings[^1].Summary);
            return null;
        }
    }
}
