namespace PreBoot.Microcode;

/// <summary>
/// AMD changed how Zen patches are signed ("Entrysign"). For each processor there is a last revision signed the old way, and
/// only a firmware update takes a processor across it.
/// </summary>
internal static class SigningCutoff
{
    /// <summary>What a processor shows before any patch is loaded. From here, firmware may load one of either side.</summary>
    public const uint NoPatch = 0;

    public static ReadOnlySpan<uint> Cutoffs =>
    [
        0x8001277, 0x800820f, 0x830107c, 0x860010e, 0x8608108, 0x8701034, 0x8a0000a, 0xa00107a, 0xa0011da, 0xa001243,
        0xa00820e, 0xa101153, 0xa10124e, 0xa108109, 0xa20102f, 0xa201212, 0xa404109, 0xa500013, 0xa60120a, 0xa704109,
        0xa705208, 0xa708009, 0xa70c009, 0xaa00116, 0xaa00218, 0xb002146, 0xb008111, 0xb101046, 0xb204031, 0xb404031,
        0xb404101, 0xb600031, 0xb608031, 0xb700031,
    ];

    /// <summary>
    /// The cutoff that governs a revision, with which it shares all but the lowest byte; null if there is none.
    /// </summary>
    public static uint? For(uint revision)
    {
        foreach (uint cutoff in Cutoffs)
        {
            if (cutoff >> 8 == revision >> 8)
            {
                return cutoff;
            }
        }

        return null;
    }

    public static bool IsAbove(uint revision) => revision > For(revision);

    public static bool AreOnSameSide(uint patchRevision, uint runningRevision) =>
        For(patchRevision) is not { } cutoff || (patchRevision > cutoff) == (runningRevision > cutoff);

    /// <summary>
    /// Whether a processor can check a patch. The cutoffs are the kernels' idea of that, and AMD's own is a little lower, so a
    /// patch that states a minimum revision is taken at its word.
    /// </summary>
    public static bool Admits(AmdPatch patch, uint runningRevision) =>
        patch.MinimumRevision is { } minimum ? runningRevision >= minimum : AreOnSameSide(patch.Revision, runningRevision);
}
