namespace PreBoot.Microcode;

/// <summary>Where a patch was found.</summary>
/// <param name="Source">The file, followed by the member or section if the patch was inside one.</param>
/// <param name="Offset">The offset of the patch's first byte in that file, member or section.</param>
public readonly record struct PatchOrigin(string Source, long Offset = 0)
{
    /// <summary>The source, and the offset unless it is 0.</summary>
    public override string ToString() => Offset == 0 ? Source : $"{Source}+{Hex.Number(Offset)}";

    internal PatchOrigin Advance(long bytes) => this with { Offset = Offset + bytes };
}
