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

    /// <summary>Prints its line of a listing.</summary>
    /// <param name="console">Where to.</param>
    /// <param name="continuesPatch">Whether the line above has given the patch's label and size.</param>
    public void List(ToolConsole console, bool continuesPatch = false)
    {
        string line = $"sig {Hex.Dword(Signature)}, pf_mask {Hex.Mask(Mask)}, {patch.Date}, rev 0x{Revision:x4}";
        console.PrintText(continuesPatch ? $"{"",11}{line}" : $"  {patch.Label}: {line}, size {patch.Size}");
    }

    /// <summary>Whether it admits every platform id that the other does.</summary>
    public bool Covers(Candidate other) => (Mask & other.Mask) == other.Mask;

    public bool Overlaps(Candidate other) => (Mask & other.Mask) != 0;

    public bool IsFromLaterInputThan(Candidate other) => patch.Bundle.Number > other.Patch.Bundle.Number;
}
