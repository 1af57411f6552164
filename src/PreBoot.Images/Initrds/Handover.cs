using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// What a boot loader and systemd's stub hand to the kernel: one command line, and one initrd made of the add-ons'
/// <c>.ucode</c> sections, then the files in their order, then the add-ons' <c>.initrd</c> sections.
/// </summary>
internal sealed class Handover
{
    private readonly UnifiedImage? image;
    private readonly List<InitrdPart> parts = [];
    private readonly List<(InitrdPart Part, Obstacle Why)> dropped = [];

    public Handover(BootReading reading, string? commandLine)
    {
        Reading = reading;
        image = reading.Image;
        CommandLine = commandLine;
        if (image is not null)
        {
            (Profile, commandLine) = ChooseProfile(image, commandLine?.Trim() ?? "");

            // That is without Secure Boot. With it, the stub ignores the boot loader's line if the image has one.
            CommandLine = commandLine.Length > 0 ? commandLine : image.FindText(UnifiedImage.CommandLine, Profile);
        }

        foreach (BootContent file in reading.Files)
        {
            if (file.Image is null)
            {
                parts.AddRange(file.Parts);
            }
            else if (file.Image == image)
            {
                AddImage(image);
            }
        }

        foreach (UnifiedImage addon in reading.Files.Select(file => file.Image).OfType<UnifiedImage>().Where(one => one.IsAddon))
        {
            AddAddon(addon);
        }

        Search = new EarlySearch(parts, dropped, reading.IsVerifying);
        Microcode = reading.Gather(Search.Findings, parts.Concat(dropped.Select(each => each.Part)));
    }

    public BootReading Reading { get; }

    public int Profile { get; }

    /// <summary>Null if nobody gave one.</summary>
    public string? CommandLine { get; private set; }

    /// <summary>What an early loader finds in the initrd.</summary>
    public EarlySearch Search { get; }

    /// <summary>Every patch that was meant for this boot, whether or not the kernel finds it.</summary>
    public PatchSet Microcode { get; }

    public bool HasInitrd => parts.Count > 0;

    /// <summary>Writes the initrd, each part at a multiple of 4. The files are read again for it.</summary>
    public void WriteInitrd(Stream output)
    {
        long length = 0;
        foreach (InitrdPart part in parts)
        {
            output.Write(new byte[length.AlignUp(4) - length]);
            length = length.AlignUp(4);
            using ByteReader input = part.File.Open();
            input.Skip(part.Section?.FileOffset ?? 0);
            foreach (ReadOnlyMemory<byte> chunk in input.ReadChunks(part.Section?.FileSize ?? long.MaxValue))
            {
                output.Write(chunk.Span);
                length += chunk.Length;
            }
        }
    }

    private static (int Profile, string CommandLine) ChooseProfile(UnifiedImage image, string commandLine)
    {
        string[] words = commandLine.Split((char[]?)null, 2, StringSplitOptions.TrimEntries);
        if (!image.Supports(UnifiedImage.ProfilesSince) || words[0] is not ['@', .. var digits]
            || !uint.TryParse(digits, out uint profile))
        {
            return (0, commandLine);
        }

        return profile < image.ProfileCount
            ? ((int)profile, words is [_, var rest] ? rest : "")
            : throw new PreBootException(InitrdFindings.NoSuchProfile(image.Name, words[0], image.ProfileCount));
    }

    private void AddImage(UnifiedImage unified)
    {
        Add(unified.FindPart(UnifiedImage.Ucode, Profile), parts.Count, WhyTooOld("the .ucode section", UnifiedImage.UcodeSince));
        Add(unified.FindPart(UnifiedImage.Initrd, Profile), parts.Count, null);

        // A further profile replaces sections on purpose, as for a rescue system.
        if (Profile == 0)
        {
            dropped.AddRange(unified.FindReplaced().Select(part => (part, InitrdFindings.Replaced(part.Section!.Value.Name))));
        }
    }

    // A later add-on's microcode goes in front of an earlier one's, since the kernel takes the first that it finds.
    private void AddAddon(UnifiedImage addon)
    {
        string? release = image?.FindText(UnifiedImage.Release, Profile);
        bool isForOtherKernel = release is not null && addon.FindText(UnifiedImage.Release, 0) is { } own && own != release;
        Obstacle? skipped = isForOtherKernel ? InitrdFindings.ForOtherKernel(addon, release) : null;
        Obstacle? obstacle = skipped ?? WhyTooOld("an add-on's archives", UnifiedImage.AddonInitrdsSince);
        Add(addon.FindPart(UnifiedImage.Ucode, 0), 0, obstacle);
        Add(addon.FindPart(UnifiedImage.Initrd, 0), parts.Count, obstacle);
        if (skipped is null && image?.Supports(UnifiedImage.AddonsSince) != false
            && addon.FindText(UnifiedImage.CommandLine, 0) is { } more)
        {
            CommandLine = $"{CommandLine} {more}".Trim();
        }
    }

    private Obstacle? WhyTooOld(string feature, int since) =>
        image?.Supports(since) == false ? InitrdFindings.StubTooOld(image, feature, since) : null;

    private void Add(InitrdPart? part, int index, Obstacle? obstacle)
    {
        if (part is null)
        {
            return;
        }

        if (obstacle is null)
        {
            parts.Insert(index, part);
        }
        else
        {
            dropped.Add((part, obstacle));
        }
    }
}
