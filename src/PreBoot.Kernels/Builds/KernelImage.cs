using System.Text;
using System.Text.RegularExpressions;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>An unpacked kernel, and what its bytes tell. Kernels are stripped, so that is mostly their messages.</summary>
internal sealed partial class KernelImage
{
    private const int MaxBannerSize = 512;

    /// <summary>How far from xen_deny()'s text the other texts of Xen's version.c lie.</summary>
    private const int XenVersionReach = 512;

    private const byte MoveToEax = 0xB8;

    /// <exception cref="PreBootException">The file is damaged, or no kernel.</exception>
    public KernelImage(ReadOnlyMemory<byte> file, string source)
    {
        (Bytes, Source) = (BzImage.Unpack(file, source), source);

        // A bzImage may come compressed once more.
        Bytes = BzImage.Recognizes(Bytes.Span) ? BzImage.Unpack(Bytes, source) : Bytes;
        bool isElf = ElfImage.Recognizes(Bytes.Span);
        if ((isElf || PeHeaders.Recognizes(Bytes.Span)) && Bytes.Span.IndexOf(XenMark) >= 0)
        {
            Kind = KernelKind.Xen;
            Release = FindXenRelease();
            Version = Release is null ? null : KernelVersion.Parse(Release);
        }
        else if (isElf && FindLinuxBanner() is { } banner)
        {
            Kind = KernelKind.Linux;
            Release = banner.Split(' ')[0];
            Version = FindLinuxVersion(Release, banner);
        }
        else
        {
            throw new PreBootException(BuildFindings.NotAKernel(source));
        }
    }

    /// <summary>The start of Xen's banner. Linux has similar texts for when it is Xen's guest, but not this one.</summary>
    private static ReadOnlySpan<byte> XenMark => "Xen version %d.%d%s"u8;

    public ReadOnlyMemory<byte> Bytes { get; }

    public string Source { get; }

    public KernelKind Kind { get; }

    /// <summary>As the kernel prints it.</summary>
    public string? Release { get; }

    /// <summary>The upstream version that it was made from.</summary>
    public KernelVersion? Version { get; }

    /// <summary>Debian and Ubuntu call every point release x.y.0, followed by a number of their own.</summary>
    public static KernelVersion? VersionOfLinuxRelease(string release) =>
        KernelVersion.Parse(release) is { } version && HidesPointRelease().IsMatch(release)
            ? version with { Point = KernelVersion.LastPoint }
            : KernelVersion.Parse(release);

    public bool Contains(string text) => Bytes.Span.IndexOf(Encoding.ASCII.GetBytes(text)) >= 0;

    /// <summary>A loader names the file that it looks for, in the initrd or among built-in firmware.</summary>
    public bool HasLoaderFor(Vendor vendor) =>
        Contains(EarlyArchive.PathOf(vendor))
        || (Kind == KernelKind.Linux && Contains(vendor == Vendor.Intel ? "intel-ucode/%02x" : "amd-ucode/microcode_amd_fam%"));

    /// <summary>Each is a complaint of the late loader: Xen's, Linux's reworked one, and the one before that.</summary>
    public bool HasLateLoader() => Kind == KernelKind.Xen
        ? Contains("cores are to update their microcode")
        : Contains("not online, loading aborted") || Contains("aborting microcode update");

    /// <summary>Whether it has microcode built in. Linux's table may hold other firmware alone.</summary>
    /// <exception cref="PreBootException">The table is damaged.</exception>
    public bool HasBuiltinMicrocode()
    {
        if (!ElfImage.Recognizes(Bytes.Span))
        {
            return false;
        }

        var elf = new ElfImage(Bytes, Source);
        return Kind == KernelKind.Linux
            ? BuiltinFirmware.Read(elf).Any(file => FirmwareNames.PromisesMicrocode(file.Name))
            : Enum.GetValues<Vendor>().Any(vendor => BuiltinUcode.Find(elf, vendor) is { Length: > 0 });
    }

    /// <summary>The <c>.ucode</c> section of a unified xen.efi, which stands for the file that its configuration names.</summary>
    public BootFile? FindEfiMicrocode()
    {
        if (!PeHeaders.Recognizes(Bytes.Span))
        {
            return null;
        }

        var file = new BoundedBytes(Bytes, new(Source), "PE file");
        return PeHeaders.Parse(Bytes[..Math.Min(Bytes.Length, PeHeaders.MaxSize)], new(Source)).Sections
            .Where(section => section is { Name: UnifiedImage.Ucode, FileSize: > 0 })
            .Select(section => file.Slice((ulong)section.FileOffset, section.FileSize, "a section").Memory)
            .Select(content => new BootFile($"{Source}:{UnifiedImage.Ucode}", content))
            .FirstOrDefault();
    }

    /// <summary>The rest of the banner has the real point release, as in "Debian 6.1.195-1".</summary>
    private static KernelVersion? FindLinuxVersion(string release, string banner)
    {
        KernelVersion? stated = VersionOfLinuxRelease(release);
        return stated is { Point: KernelVersion.LastPoint } hidden
            ? banner.Split(' ', '(').Select(KernelVersion.Parse)
                .LastOrDefault(version => version?.Series == hidden.Series && version.Value.Point > 0, stated)
            : stated;
    }

    [GeneratedRegex(@"^\d+\.\d+\.0-\d")]
    private static partial Regex HidesPointRelease();

    /// <summary>What follows "4.17" in Xen's release, or the whole of it as distributions add it.</summary>
    [GeneratedRegex(@"(?<=\0)(?<series>4\.\d+)?(\.\d+|-unstable|-rc)[!-~]*(?=\0)")]
    private static partial Regex XenReleaseText();

    private static string TextOf(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    private string? FindLinuxBanner()
    {
        ReadOnlySpan<byte> rest = Bytes.Span, start = "Linux version "u8;
        while (rest.IndexOf(start) is >= 0 and int at)
        {
            rest = rest[(at + start.Length)..];
            if (rest is [>= (byte)'0' and <= (byte)'9', ..])
            {
                string text = TextOf(rest[..Math.Min(rest.Length, MaxBannerSize)]);
                return new([.. text.TakeWhile(letter => letter is >= ' ' and <= '~')]);
            }
        }

        return null;
    }

    private string? FindXenRelease()
    {
        int anchor = Bytes.Span.IndexOf("<denied>\0"u8);
        if (anchor < 0)
        {
            return null;
        }

        int start = Math.Max(0, anchor - XenVersionReach), end = Math.Min(Bytes.Length, anchor + XenVersionReach);
        List<Match> texts = [.. XenReleaseText().Matches(TextOf(Bytes.Span[start..end])).Cast<Match>()];
        if (texts.Find(text => text.Groups["series"].Success) is { } whole)
        {
            return whole.Value;
        }

        return FindXenMinor() is { } minor && texts is [var extra, ..] ? $"4.{minor}{extra.Value}" : null;
    }

    /// <summary>
    /// Xen's series is only in its code: xen_major_version() and xen_minor_version() are neighbours that each return a constant.
    /// </summary>
    private int? FindXenMinor()
    {
        const int longestGap = 24, firstMinor = 10, lastMinor = 60;
        ReadOnlySpan<byte> rest = Bytes.Span, major = [MoveToEax, 4, 0, 0, 0];
        while (rest.IndexOf(major) is >= 0 and int at)
        {
            rest = rest[(at + major.Length)..];
            ReadOnlySpan<byte> near = rest[..Math.Min(rest.Length, longestGap + major.Length + 1)];
            if (near is [var first, ..] && IsLeaving(first) && near.IndexOf(MoveToEax) is >= 0 and int next
                && near[next..] is [_, >= firstMinor and <= lastMinor and byte minor, 0, 0, 0, var last, ..] && IsLeaving(last))
            {
                return minor;
            }
        }

        return null;

        // RET, a jump to the return thunk, or the POP RBP of a debug build.
        static bool IsLeaving(byte opcode) => opcode is 0xC3 or 0xE9 or 0x5D;
    }
}
