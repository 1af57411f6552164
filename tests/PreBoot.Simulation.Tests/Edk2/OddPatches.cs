using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>Synthetic Intel patches of kinds on which loaders disagree.</summary>
internal static class OddPatches
{
    /// <summary>An intact patch that is 16 bytes over whole KiB.</summary>
    public static byte[] Ragged(SyntheticPatch patch)
    {
        byte[] bytes = [.. (patch with { ExtendedTargets = [] }).ToIntel().Bytes.Span, .. new byte[16]];
        Add(bytes, IntelHeader.DataSizeOffset, 16);
        Add(bytes, IntelHeader.TotalSizeOffset, 16);
        Add(bytes, IntelHeader.ChecksumOffset, -32);
        return bytes;
    }

    public static void Add(byte[] bytes, int offset, int amount) =>
        Dwords.Write(bytes, offset, Dwords.Read(bytes, offset) + (uint)amount);
}
