using static PreBoot.Kernels.Traits;

namespace PreBoot.Kernels;

/// <summary>When a trait came, and where that can be read.</summary>
/// <param name="Trait">The trait.</param>
/// <param name="Since">The stable releases that had it backported, and last the first mainline one.</param>
/// <param name="Source">The commit or the function.</param>
internal sealed record TraitRow(Traits Trait, string Since, string Source)
{
    /// <summary>The first series without it.</summary>
    public string? Until { get; init; }

    /// <summary>A text that is in a kernel just if it has the trait. It counts for more than the version.</summary>
    public string? Evidence { get; init; }

    public bool Covers(KernelVersion version)
    {
        KernelVersion[] firsts = Array.ConvertAll(Since.Split(' '), text => KernelVersion.Parse(text)!.Value);
        KernelVersion first = firsts.FirstOrDefault(each => each.Series == version.Series, firsts[^1]);
        return version.IsAtLeast(first) && (Until is null || !version.IsAtLeast(KernelVersion.Parse(Until)!.Value));
    }
}

/// <summary>The versions of one kernel that have been read, and their traits.</summary>
/// <param name="Oldest">The first series.</param>
/// <param name="Newest">The last series.</param>
/// <param name="Default">The version that is modelled when none is named.</param>
/// <param name="Rows">The traits.</param>
internal sealed record TraitTable(KernelVersion Oldest, KernelVersion Newest, KernelVersion Default, IReadOnlyList<TraitRow> Rows)
{
    /// <summary>
    /// Sources are commits to arch/x86/kernel/cpu/microcode. The releases of 6.1 and 6.12 are from their changelogs, and the
    /// others from the stable series' review logs and the pull requests. These are estimates from the commits' dates: 6.6.121,
    /// 6.18 for the last cutoffs, 6.19 for staging, and 7.2.
    /// </summary>
    private static readonly TraitTable Linux = new(new(5, 15), new(7, 3), new(6, 12, 121),
    [
        new(TakesFirstContainer, "6.3", "ba73e369b706, Handle multiple glued containers properly"),
        new(Reworked, "6.6.81 6.7", "core.c and intel.c of 6.12 against 6.1") { Evidence = "Updated early from: " },
        new(MatchesByRevision, "6.6.81 6.12", "94838d230a6c, mc_patch_matches"),
        new(ChecksDigests | DigestsEndAtCutoff, "6.6.81 6.12.18 6.13.6 6.14", "50cef76d5cb0, verify_sha256_digest")
        {
            Evidence = "No sha256 digest for patch ID",
        },
        new(DigestsCoverZen5, "6.6.121 6.12.25 6.15", "Extend the SHA check to Zen5"),
        new(ListsTsaPatches, "6.6.121 6.12.37 6.16", "2329f250e04d, Add TSA microcode SHAs"),
        new(KnowsEveryCutoff, "6.6.121 6.12.59 6.18", "Add more known models to entry sign checking; Add Zen5 model 0x44"),
        new(HasMicrocodeOption, "6.18", "early_parse_cmdline, in the pull request x86_microcode_for_v6.18_rc1"),
        new(ChoosesByCutoff, "6.6.121 6.12.64 6.18.5 6.19", "8d171045, Select which microcode patch to load"),
        new(Stages, "6.19", "load_late_stop_cpus") { Evidence = "Enabled staging feature" },
        new(NamesRevisionZero, "6.12.119 7.2", "098bcea71b8d, Move the no-revision fixup to get_patch_level()"),
        new(SkipsGnr98, "6.1.193 6.12.112 7.3", "e7d3e2f46dd5, Reject problematic loading on Granite Rapids systems")
        {
            Evidence = "Erratum GNR98",
        },
    ]);

    /// <summary>
    /// Sources are functions in xen/arch/x86/cpu/microcode, compared at every release tag from 4.17.0 to 4.22.0.
    /// </summary>
    private static readonly TraitTable Xen = new(new(4, 17), new(4, 22), new(4, 22),
    [
        new(ChecksDigests | DigestsCoverZen5, "4.17.6 4.18.5 4.19.3 4.20.1 4.21", "check_digest")
        {
            Evidence = "No digest found for patch_id",
        },
        new(ListsTsaPatches, "4.17.6 4.18.6 4.19.3 4.20.1 4.21", "amd-patch-digests.c"),
        new(DigestsEndAtCutoff, "4.17.6 4.18.6 4.19.4 4.20.2 4.21", "amd_check_entrysign")
        {
            Evidence = "assuming vulnerable to Entrysign",
        },
        new(KnowsEveryCutoff, "4.19.4 4.20.3 4.21", "amd_check_entrysign"),
        new(ChecksMinimum, "4.17.6 4.18.6 4.19.4 4.20.2 4.21", "check_min_rev") { Evidence = "below patch min_rev" },
        new(KnowsZen5Size, "4.18.5 4.19.2 4.20", "verify_patch_size"),
        new(TakesUnendedTable, "4.18.4 4.19.1 4.20", "cpu_request_microcode in amd.c"),
        new(ReloadsEqualRevision, "4.17.1", "apply_microcode in amd.c") { Until = "4.20" },
        new(ChecksApSignature, "4.17", "microcode_fits") { Until = "4.20" },
        new(DropsRefusedPatch, "4.17", "microcode_update_cpu") { Until = "4.20" },
        new(BootsFromCopy, "4.17", "early_microcode_update_cpu") { Until = "4.18" },
        new(HasAllowSame, "4.17", "parse_ucode") { Until = "4.20", Evidence = "allow-same" },
        new(HasOneSource, "4.20", "parse_ucode") { Evidence = "not found during CPIO scan" },
        new(TakesArchiveByNumber, "4.20.3 4.21.1 4.22", "early_microcode_load"),
        new(HeedsRevisionMinusOne, "4.18", "early_microcode_init") { Evidence = "rev = ~0" },
    ]);

    public static TraitTable Of(KernelKind kind) => kind == KernelKind.Linux ? Linux : Xen;

    public Traits TraitsOf(KernelVersion version) => Combine(Rows.Where(row => row.Covers(version)));

    /// <summary>The traits that a binary can show.</summary>
    public Traits Visible => Combine(Rows.Where(row => row.Evidence is not null));

    public Traits FindIn(KernelImage image) => Combine(Rows.Where(row => row.Evidence is { } text && image.Contains(text)));

    private static Traits Combine(IEnumerable<TraitRow> rows) => rows.Aggregate(None, (all, row) => all | row.Trait);
}
