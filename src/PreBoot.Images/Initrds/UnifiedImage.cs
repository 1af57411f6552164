using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// A unified kernel image (UKI), or an add-on to one: a PE file whose sections its stub hands to the kernel (UAPI.5).
/// </summary>
internal sealed class UnifiedImage(BootInput file)
{
    public const string Linux = ".linux", Ucode = ".ucode", Initrd = ".initrd", CommandLine = ".cmdline", Release = ".uname";

    /// <summary>The versions of systemd-stub that brought each feature.</summary>
    public const int AddonsSince = 254, UcodeSince = 256, AddonInitrdsSince = 257, ProfilesSince = 257;

    private const string Profile = ".profile", StubMagic = ".sdmagic";
    private const int MaxTextSize = 64 << 10;

    private readonly Dictionary<PeSection, string> texts = [];
    private readonly Dictionary<PeSection, ReadOnlyMemory<byte>> pipedKernels = [];
    private readonly List<InitrdPart> parts = [];

    // The sections before the first .profile, and then those of each profile.
    private readonly List<List<PeSection>> groups = [[]];

    public string Name => file.Name;

    /// <summary>The <c>.ucode</c> sections and then the <c>.initrd</c> sections, of every profile.</summary>
    public IReadOnlyList<InitrdPart> Parts => [.. parts.OrderBy(part => part.Section!.Value.Name != Ucode)];

    public bool IsAddon => !Sections.Any(section => section is { Name: Linux, FileSize: > 0 });

    /// <summary>The major version of systemd-stub; null for another stub, which is treated like the newest.</summary>
    public int? StubVersion { get; private set; }

    public int ProfileCount => Supports(ProfilesSince) ? Math.Max(1, groups.Count - 1) : 1;

    private IEnumerable<PeSection> Sections => groups.SelectMany(group => group);

    /// <summary>Also true of a PE file with damaged headers, so that reading it names the damage.</summary>
    public static bool Recognizes(ReadOnlyMemory<byte> start)
    {
        // A bzImage is a PE file too.
        if (!PeHeaders.Recognizes(start.Span) || BzImage.Recognizes(start.Span))
        {
            return false;
        }

        try
        {
            // Xen's unified binary has a .ucode section as well, of bare patches, and calls its kernel .kernel.
            string[] names = [.. ParseHeaders(start, "").Sections.Select(section => section.Name)];
            return names.Any(name => name is Linux or Ucode or Initrd or CommandLine) && !names.Contains(".kernel");
        }
        catch (PreBootException)
        {
            return true;
        }
    }

    public bool Supports(int since) => StubVersion is null || StubVersion >= since;

    /// <summary>The section of a name that the stub uses when it boots a profile.</summary>
    public PeSection? Find(string name, int profile)
    {
        // The first of a name wins, and before profiles the last did (systemd's src/boot/pe.c). An empty one wins like any other.
        IEnumerable<PeSection> candidates = Supports(ProfilesSince)
            ? (groups.ElementAtOrDefault(profile + 1) ?? []).Concat(groups[0])
            : Sections.Reverse();
        PeSection found = candidates.FirstOrDefault(section => section.Name == name);
        return found.FileSize > 0 ? found : null;
    }

    public InitrdPart? FindPart(string name, int profile) =>
        Find(name, profile) is { } section ? parts.Find(part => part.Section == section) : null;

    public string? FindText(string name, int profile) =>
        Find(name, profile) is { } section ? texts.GetValueOrDefault(section) : null;

    /// <summary>The parts that were meant for the default boot, and that other sections replace.</summary>
    public IEnumerable<InitrdPart> FindReplaced() => parts.Where(part =>
        part.Section is { } section && section != Find(section.Name, profile: 0)
        && (!Supports(ProfilesSince) || groups.Take(2).Any(group => group.Contains(section))));

    /// <summary>The kernel of a profile, for which a file is read again. Null for an add-on.</summary>
    public ReadOnlyMemory<byte>? ReadKernel(int profile)
    {
        if (Find(Linux, profile) is not { } section)
        {
            return null;
        }

        if (pipedKernels.TryGetValue(section, out ReadOnlyMemory<byte> kept))
        {
            return kept;
        }

        using ByteReader input = file.Open();
        input.Skip(section.FileOffset);
        return new ReadBudget(Name).Hold(input, section.FileSize);
    }

    /// <summary>Takes the sections in the order in which they lie, so that one pass does, even over a pipe.</summary>
    /// <exception cref="PreBootException">The file is damaged.</exception>
    public void Read(ContentReader reader, ByteReader input)
    {
        foreach (PeSection section in ParseHeaders(input.Peek(PeHeaders.MaxSize), Name).Sections)
        {
            if (section.Name == Profile)
            {
                groups.Add([]);
            }
            else if (section.Name is Linux or Ucode or Initrd or CommandLine or Release or StubMagic)
            {
                groups[^1].Add(section);
            }
        }

        // An early archive of one profile says nothing of what another boots with.
        if (groups.Count > 2)
        {
            reader.Unserved = null;
        }

        var wanted = groups.SelectMany((sections, group) => sections.Select(section => (Section: section, Group: group)))
            .Where(each => each.Section.FileSize > 0);
        foreach ((PeSection section, int group) in wanted.OrderBy(each => each.Section.FileOffset))
        {
            if (section.FileOffset < input.Position)
            {
                throw Damaged($"Section {section.Name} at {Hex.Number(section.FileOffset)} overlaps another.");
            }

            input.Skip(section.FileOffset - input.Position);
            using ByteReader content = input.Slice(section.FileSize);
            ReadSection(reader, content, section, group == 0 ? $"{Name}:{section.Name}" : $"{Name}:{section.Name}@{group - 1}");
            if (!input.Skip(section.FileOffset + section.FileSize - input.Position))
            {
                throw Damaged($"It ends at {Hex.Number(input.Position)}, before the end of section {section.Name}.");
            }
        }
    }

    private static PeHeaders ParseHeaders(ReadOnlyMemory<byte> start, string name) =>
        PeHeaders.Parse(start[..Math.Min(start.Length, PeHeaders.MaxSize)], new(name));

    /// <summary>Out of <c>#### LoaderInfo: systemd-stub 252.39-1 ####</c>.</summary>
    private static int? ParseStubVersion(string magic)
    {
        if (magic.Split("systemd-stub ", 2) is not [_, var version])
        {
            return null;
        }

        char[] digits = [.. version.TrimStart('v').TakeWhile(char.IsAsciiDigit)];
        return int.TryParse(digits, out int major) ? major : null;
    }

    private void ReadSection(ContentReader reader, ByteReader content, PeSection section, string source)
    {
        if (section.Name is Ucode or Initrd)
        {
            parts.Add(InitrdReader.Read(reader, content, new(source, file) { Section = section }));
        }
        else if (section.Name != Linux)
        {
            string text = Encoding.UTF8.GetString(content.Peek(MaxTextSize).Span).Split('\0')[0];
            texts[section] = text.ReplaceLineEndings(" ").Trim();
            StubVersion = section.Name == StubMagic ? ParseStubVersion(text) : StubVersion;
        }
        else if (file.ServesOnce)
        {
            pipedKernels[section] = reader.Budget.Hold(content, section.FileSize);
        }
    }

    private PreBootException Damaged(string cause) => new(ImageFindings.Damaged(new(Name), "PE file", cause));
}
