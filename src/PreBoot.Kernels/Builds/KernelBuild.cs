using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The kernels whose microcode loaders are modelled.</summary>
public enum KernelKind
{
    /// <summary>Linux.</summary>
    Linux,

    /// <summary>The Xen hypervisor.</summary>
    Xen,
}

/// <summary>One kernel as it was built: which it is, and how its microcode loader behaves.</summary>
public sealed class KernelBuild
{
    /// <summary>With digests, but without the choice by cutoff, which no binary shows and which makes more boots pass.</summary>
    private static readonly KernelVersion LinuxWithDigests = new(6, 12, 63);

    private KernelBuild(KernelKind kind, KernelVersion model, Traits traits) => (Kind, Model, Traits) = (kind, model, traits);

    /// <summary>Linux or Xen.</summary>
    public KernelKind Kind { get; }

    /// <summary>The release as the kernel gives it, such as <c>6.1.0-37-amd64</c>; null if that is not known.</summary>
    public string? Release { get; private init; }

    /// <summary>The file that it was read from; null if only its release is known.</summary>
    public string? File { get; private init; }

    /// <summary>Whether it has a microcode loader. That is taken for granted where only its release is known.</summary>
    public bool HasLoader => Vendors.Count > 0;

    /// <summary>Whether it can load microcode once it runs; null if that is not known.</summary>
    public bool? HasLateLoading { get; private init; }

    /// <summary>How many AMD patches are on its list of SHA-256 digests; 0 if it checks none.</summary>
    public int DigestCount => Digests.Digests.Count;

    /// <summary>Whether it has microcode built in.</summary>
    public bool HasBuiltinMicrocode => (Builtin ?? EfiMicrocode) is not null;

    /// <summary>What could not be told about it, and what stands in. A boot reports them.</summary>
    public IReadOnlyList<Finding> Findings { get; private init; } = [];

    /// <summary>The version whose traits count wherever the binary does not tell.</summary>
    internal KernelVersion Model { get; }

    internal Traits Traits { get; }

    internal DigestList Digests { get => field ??= DigestList.Of(Kind, Traits); private init; }

    internal IReadOnlyList<Vendor> Vendors { get; private init; } = Enum.GetValues<Vendor>();

    /// <summary>The kernel proper, if it has microcode built in.</summary>
    internal BootFile? Builtin { get; private init; }

    internal BootFile? EfiMicrocode { get; private init; }

    /// <summary>The unified kernel image that it is in.</summary>
    internal BootFile? Image { get; private init; }

    /// <summary>Whether nothing is known of the real kernel, so that this is only the model that stands in.</summary>
    internal bool IsDefault => Release is null && File is null;

    /// <summary>What findings call it where the version matters.</summary>
    internal string Title => Release is null ? $"{Kind}" : $"{Kind} {Release}";

    private static KernelBuild DefaultLinux => field ??= MakeDefault(KernelKind.Linux, Traits.Stages);

    private static KernelBuild DefaultXen => field ??= MakeDefault(KernelKind.Xen, Traits.Stages | Traits.ReloadsEqualRevision);

    /// <summary>Identifies a bzImage, a vmlinux, a unified kernel image or a Xen binary.</summary>
    /// <exception cref="PreBootException">The file cannot be read, is damaged, or is none of those.</exception>
    public static KernelBuild Read(string path) => Read(BootFile.Load(path));

    /// <summary>Places a Linux of which only the release is known, as <c>uname -r</c> prints it.</summary>
    public static KernelBuild OfLinux(string release) =>
        OfRelease(KernelKind.Linux, release.Trim(), KernelImage.VersionOfLinuxRelease(release.Trim()));

    /// <summary>Places a Xen of which only the release is known, such as <c>4.17.5</c>.</summary>
    public static KernelBuild OfXen(string release) =>
        OfRelease(KernelKind.Xen, release.Trim(), KernelVersion.Parse(release.Trim()));

    /// <summary>A setup that boots this kernel. That of a unified kernel image has the image as its initrd.</summary>
    public KernelSetup ToSetup() =>
        Kind == KernelKind.Linux ? new LinuxSetup { Build = this, Initrd = Image } : new XenSetup { Build = this };

    /// <summary>What was found, in a line.</summary>
    public override string ToString()
    {
        KernelVersion? named = Release is null ? null : KernelVersion.Parse(Release);
        string title = named == Model ? Title : $"{Title} (as {Model})";
        if (!HasLoader)
        {
            return $"{title}: no microcode loader";
        }

        string?[] features =
        [
            Vendors is [var only] ? $"a loader for {only.DisplayName} only" : "early loader",
            HasLateLoading switch { true => "late loading", false => "no late loading", null => null },
            DigestCount == 0 ? "no AMD digests" : $"{DigestCount} AMD digests",
            HasBuiltinMicrocode ? "built-in microcode" : null,
        ];
        return $"{title}: {string.Join(", ", features.OfType<string>())}";
    }

    /// <summary>The model of a boot that names no kernel.</summary>
    internal static KernelBuild DefaultOf(KernelKind kind) => kind == KernelKind.Linux ? DefaultLinux : DefaultXen;

    /// <inheritdoc cref="Read(string)"/>
    /// <param name="file">The kernel.</param>
    /// <param name="commandLine">The boot loader's, which may pick a profile of a unified kernel image.</param>
    internal static KernelBuild Read(BootFile file, string? commandLine = null)
    {
        if (!UnifiedImage.Recognizes(file.Bytes))
        {
            return OfImage(new KernelImage(file.Bytes, file.Name), file.Name, unified: null);
        }

        var reading = BootReading.Read([BootInput.Of(file.Name, file.Bytes)]);
        reading.Files[0].Damage.EnsureWhole();
        return Read(reading, reading.HandOver(commandLine).Profile);
    }

    /// <summary>The kernel that a unified kernel image boots in one of its profiles.</summary>
    /// <exception cref="PreBootException">It has none, or one that is damaged or unknown.</exception>
    internal static KernelBuild Read(BootReading reading, int profile) =>
        reading.Image is { } image && image.ReadKernel(profile) is { } kernel
            ? OfImage(new KernelImage(kernel, $"{image.Name}:{UnifiedImage.Linux}"), image.Name, BootFile.Of(reading))
            : throw new PreBootException(BuildFindings.NotAKernel(reading.Files[0].Input.Name));

    /// <summary>The default model, which says why it stands in.</summary>
    internal static KernelBuild StandIn(KernelKind kind, Func<KernelVersion, Finding> explain)
    {
        KernelBuild usual = DefaultOf(kind);
        return new(kind, usual.Model, usual.Traits) { Findings = [explain(usual.Model)] };
    }

    internal bool Has(Traits traits) => Traits.HasFlag(traits);

    /// <summary>The word of a command line that turns Linux's loader off, if there is one.</summary>
    internal string? FindWordThatDisables(string? commandLine) =>
        Kind == KernelKind.Linux ? new LinuxCommandLine(commandLine ?? "", this).WordThatDisables : null;

    private static KernelBuild MakeDefault(KernelKind kind, Traits extra)
    {
        TraitTable table = TraitTable.Of(kind);
        return new(kind, table.Default, table.TraitsOf(table.Default) | extra);
    }

    private static KernelBuild OfRelease(KernelKind kind, string release, KernelVersion? version)
    {
        TraitTable table = TraitTable.Of(kind);
        KernelVersion model = Place(table, version) ?? table.Default;
        Finding doubt = model == version
            ? BuildFindings.ByReleaseAlone(kind, release, model)
            : BuildFindings.StandIn(kind, release, model);
        return new(kind, model, table.TraitsOf(model)) { Release = release, Findings = [doubt] };
    }

    private static KernelBuild OfImage(KernelImage image, string file, BootFile? unified)
    {
        TraitTable table = TraitTable.Of(image.Kind);
        Traits shown = table.FindIn(image);
        Vendor[] vendors = [.. Enum.GetValues<Vendor>().Where(image.HasLoaderFor)];
        KernelVersion? placed = Place(table, image.Version);

        // A distribution that has backported one of these has taken much else along, which its version does not show.
        Traits telling = image.Kind == KernelKind.Linux && vendors.Contains(Vendor.Amd)
            ? Traits.Reworked | Traits.ChecksDigests
            : Traits.None;
        KernelVersion model = placed is { } known && (table.TraitsOf(known) & telling) == (shown & telling)
            ? known
            : FindStandIn(image.Kind, shown);
        Traits traits = (table.TraitsOf(model) & ~table.Visible) | shown;
        DigestList? digests = traits.HasFlag(Traits.ChecksDigests) ? DigestList.FindIn(image.Bytes.Span) : DigestList.Empty;

        Finding?[] doubts =
        [
            model != image.Version && vendors.Length > 0 ? BuildFindings.StandIn(image.Kind, image.Release, model) : null,
            digests is null ? BuildFindings.DigestsNotFound(image.Kind, model) : null,
        ];
        return new(image.Kind, model, traits)
        {
            Release = image.Release,
            File = file,
            Vendors = vendors,
            HasLateLoading = image.HasLateLoader(),
            Digests = digests ?? DigestList.Of(image.Kind, traits),
            Builtin = image.HasBuiltinMicrocode() ? new BootFile(image.Source, image.Bytes) : null,
            EfiMicrocode = image.FindEfiMicrocode(),
            Image = unified,
            Findings = [.. doubts.OfType<Finding>().Select(finding => finding with { Location = new(file) })],
        };
    }

    /// <summary>The version itself, or for a later one the last that is known. Null for an older one.</summary>
    private static KernelVersion? Place(TraitTable table, KernelVersion? version)
    {
        if (version is not { } given || !given.IsAtLeast(table.Oldest))
        {
            return null;
        }

        return table.Newest.IsAtLeast(given.Series) ? given : table.Newest with { Point = KernelVersion.LastPoint };
    }

    private static KernelVersion FindStandIn(KernelKind kind, Traits shown) => kind switch
    {
        KernelKind.Xen when shown.HasFlag(Traits.HasOneSource) => TraitTable.Of(kind).Default,
        KernelKind.Xen when shown.HasFlag(Traits.HeedsRevisionMinusOne) => new(4, 19, KernelVersion.LastPoint),
        KernelKind.Xen => new(4, 17, KernelVersion.LastPoint),
        _ when shown.HasFlag(Traits.ChecksDigests) => LinuxWithDigests,
        _ when shown.HasFlag(Traits.Reworked) => new(6, 8, KernelVersion.LastPoint),
        _ => new(6, 1, KernelVersion.LastPoint),
    };
}
