using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>A patch under one of its signatures: the unit that is selected and listed.</summary>
internal sealed class Candidate(BundledPatch patch, PatchTarget target)
{
    public BundledPatch Patch => patch;

    public uint Signature => target.Signature.Value;

    public uint Mask => target.PlatformMask;

    public int Revision => patch.Revision;

    /// <summary>Whether the same signature, mask and revision were read before.</summary>
    public bool IsRepeat { get; set; }

    /// <summary>Whether only its date has kept it out of the selection.</summary>
    public bool IsOutOfDateRange { get; set; }

    /// <summary>Its line in a listing.</summary>
    public string Listing => $"  {patch.Label}: {Description}, size {patch.Size}";

    public string Description =>
        $"sig 0x{Signature:x8}, pf_mask 0x{Mask:x2}, {patch.Date >> 16:x4}-{(patch.Date >> 8) & 0xFF:x2}-{patch.Date & 0xFF:x2}, rev 0x{Revision:x4}";

    /// <summary>Whether it admits every platform id that the other does.</summary>
    public bool Covers(Candidate other) => (Mask & other.Mask) == other.Mask;

    public bool Overlaps(Candidate other) => (Mask & other.Mask) != 0;

    public bool IsFromLaterInputThan(Candidate other) => patch.Bundle.Number > other.Patch.Bundle.Number;
}
