namespace PreBoot.Firmware;

/// <summary>EDKII_MICROCODE_PATCH_HOB. Hot-add, resume and the report all find the shadow through it.</summary>
/// <param name="Region">The shadowed patches; empty if there are none.</param>
/// <param name="PatchOffsets">For each processor, the offset of its patch in the region, or <see cref="NoPatch"/>.</param>
public sealed record MicrocodePatchHob(MicrocodeRegion Region, IReadOnlyList<ulong> PatchOffsets) : Hob(Kind)
{
    /// <summary>The offset of a processor that has no patch.</summary>
    public const ulong NoPatch = ulong.MaxValue;

    private static readonly Guid Kind = new("d178f11d-8716-418e-a131-967d2ac42843");
}
