namespace PreBoot.Kernels;

/// <summary>The ways in which versions of a kernel's loader differ. <see cref="TraitTable"/> says which has which.</summary>
[Flags]
internal enum Traits
{
    None = 0,

    /// <summary>An AMD patch must be on a built-in list of SHA-256 digests.</summary>
    ChecksDigests = 1 << 0,

    /// <summary>That goes for Zen 5 too, and not only for Zen 1 to 4.</summary>
    DigestsCoverZen5 = 1 << 1,

    /// <summary>It does not go for a processor that runs a revision above its signing cutoff.</summary>
    DigestsEndAtCutoff = 1 << 2,

    /// <summary>The list has the patches against Transient Scheduler Attacks, of July 2025.</summary>
    ListsTsaPatches = 1 << 3,

    /// <summary>It knows the cutoffs of the three Zen 5 steppings that the first tables left out.</summary>
    KnowsEveryCutoff = 1 << 4,

    /// <summary>Before a late load it stages Intel's patch.</summary>
    Stages = 1 << 5,

    /// <summary>
    /// Linux's reworked loader. APs load from a copy that was made for the boot processor, where before each searched the initrd.
    /// A late load waits in NMI and heeds the minimum revision.
    /// </summary>
    Reworked = 1 << 6,

    /// <summary>Linux takes the first AMD container that has a match, and not the last.</summary>
    TakesFirstContainer = 1 << 7,

    /// <summary>From family 17h Linux goes by the patch's revision, and ignores the equivalence table.</summary>
    MatchesByRevision = 1 << 8,

    /// <summary>Linux passes over AMD patches from the other side of the signing cutoff.</summary>
    ChoosesByCutoff = 1 << 9,

    /// <summary>Linux takes a Zen revision of 0 for the boot processor's lowest.</summary>
    NamesRevisionZero = 1 << 10,

    /// <summary>Linux does not take Granite Rapids past revision 0x1000405 in one step.</summary>
    SkipsGnr98 = 1 << 11,

    /// <summary>Linux has <c>microcode=dis_ucode_ldr,force_minrev</c> in place of <c>microcode.force_minrev</c>.</summary>
    HasMicrocodeOption = 1 << 12,

    /// <summary>Xen loads an AMD patch again on a thread that already shows its revision.</summary>
    ReloadsEqualRevision = 1 << 13,

    /// <summary>Xen allows a patch the size of Zen 5's.</summary>
    KnowsZen5Size = 1 << 14,

    /// <summary>Xen refuses an AMD patch below the minimum revision that it states.</summary>
    ChecksMinimum = 1 << 15,

    /// <summary>Xen takes an equivalence table whose last entry is not empty.</summary>
    TakesUnendedTable = 1 << 16,

    /// <summary>In Xen's <c>ucode=</c>, a module number and <c>scan</c> cancel each other. Before, both could be on.</summary>
    HasOneSource = 1 << 17,

    /// <summary>Xen takes an archive as a numbered module, and not only a bare file.</summary>
    TakesArchiveByNumber = 1 << 18,

    /// <summary>Xen has <c>ucode=allow-same</c>.</summary>
    HasAllowSame = 1 << 19,

    /// <summary>Xen gives its AMD patch only to processors with the boot processor's very signature.</summary>
    ChecksApSignature = 1 << 20,

    /// <summary>Xen throws its copy away when an AP refuses it.</summary>
    DropsRefusedPatch = 1 << 21,

    /// <summary>Xen's boot processor loads from that copy too, so its refusal counts as well.</summary>
    BootsFromCopy = 1 << 22,

    /// <summary>Xen turns its loader off on a revision of -1, which is how some hypervisors decline updates.</summary>
    HeedsRevisionMinusOne = 1 << 23,
}
