using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>A patch under one of its signatures: the unit that is selected and listed.</summary>
internal sealed class Candidate(BundledPatch patch, PatchTarget target)
{
    private const int LabelWidth = 11;

    public BundledPatch Patch => patch;

    public uint Signature => target.Signature.Value;

    public uint Mask => target.PlatformMask;

    public int Revision => patch.Revision;

    /// <summary>Whether the same signature, mask and revision were read before.</summary>
    public bool IsRepeat { get; set; }

    /// <summary>Whether only its date has kept it out of the selection.</summary>
    public bool IsOutOfDateRange { get; set; }

    /// <summary>Prints its line of a listing, without making a string of it.</summary>
    /// <param name="console">Where to.</param>
    /// <param name="continuesPatch">Whether the line above has given the patch's label and size.</param>
    public void List(ToolConsole console, bool continuesPatch = false)
    {
        Span<char> line = stackalloc char[128];
        line.TryWrite($"  {patch.Bundle.Number:d3}/{patch.Number:d3}: ", out int start);
        if (continuesPatch)
        {
            line[..(start = LabelWidth)].Fill(' ');
        }

        (uint year, uint month, uint day) = (patch.Date >> 16, (patch.Date >> 8) & 0xFF, patch.Date & 0xFF);
        line[start..].TryWrite(
            $"sig 0x{Signature:x8}, pf_mask 0x{Mask:x2}, {year:x4}-{month:x2}-{day:x2}, rev 0x{Revision:x4}", out int length);
        line[(start + length)..].TryWrite($", size {patch.Size}", out int sizeLength);
        console.PrintText(line[..(start + length + (continuesPatch ? 0 : sizeLength))]);
    }

    /// <summary>Whether it admits every platform id that the other does.</summary>
    public bool Covers(Candidate other) => (Mask & other.Mask) == other.Mask;

    public bool Overlaps(Candidate other) => (Mask & other.Mask) != 0;

    public bool IsFromLaterInputThan(Candidate other) => patch.Bundle.Number > other.Patch.Bundle.Number;
}
