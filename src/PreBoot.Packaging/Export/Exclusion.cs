using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>
/// Patches to hold back. One that names the signature in its extended table goes too, or that processor would still load it.
/// </summary>
/// <param name="Signature">Whose.</param>
/// <param name="Revision">The one revision; null for all.</param>
public readonly record struct Exclusion(CpuSignature Signature, uint? Revision = null)
{
    /// <summary>As <c>--exclude</c> takes it.</summary>
    public override string ToString() =>
        Signature.FamilyModelStepping + (Revision is { } revision ? $":{Hex.Number(revision)}" : "");

    internal bool Covers(Patch patch) =>
        (Revision is null || Revision == patch.Revision) && patch.Targets.Select(target => target.Signature).Contains(Signature);
}
