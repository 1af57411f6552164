using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>Synthetic Intel patches of kinds on which loaders disagree.</summary>
internal static class OddPatches
{
    private const int InData = 100;
    private const int TableChecksumOffset = 4;

    public static byte[] Plain(SyntheticPatch patch) => patch.ToIntel().Bytes.ToArray();

    /// <summary>An intact patch that is 16 bytes over whole KiB.</summary>
    public static byte[] Ragged(SyntheticPatch patch) => Add(
        [.. Plain(patch with { ExtendedTargets = [] }), .. new byte[16]],
        (IntelHeader.DataSizeOffset, 16), (IntelHeader.TotalSizeOffset, 16), (IntelHeader.ChecksumOffset, -32));

    /// <summary>An intact patch from before the header had sizes.</summary>
    public static byte[] WithoutSizes(SyntheticPatch patch) => Add(
        Plain(patch with { ExtendedTargets = [] }),
        (IntelHeader.DataSizeOffset, -2000), (IntelHeader.TotalSizeOffset, -2048), (IntelHeader.ChecksumOffset, 4048));

    public static byte[] WithDamagedData(SyntheticPatch patch) => Add(Plain(patch), (InData, 1));

    /// <summary>The last extended signature has a wrong checksum, in a table that still sums to 0.</summary>
    public static byte[] WithBadEntry(SyntheticPatch patch) => patch.ExtendedTargets.Count == 0
        ? Plain(patch)
        : Add(Plain(patch), (2048 - sizeof(uint), 1), (TableOf(patch) + TableChecksumOffset, -1));

    /// <summary>The data and the extended table are both wrong, in a patch that still sums to 0.</summary>
    public static byte[] WithBadTable(SyntheticPatch patch) => patch.ExtendedTargets.Count == 0
        ? Plain(patch)
        : Add(Plain(patch), (InData, 1), (TableOf(patch) + TableChecksumOffset, -1));

    /// <summary>The first half of a patch, whose second half another has overwritten.</summary>
    public static byte[] Overwritten(SyntheticPatch old, SyntheticPatch patch) =>
        [.. Plain(old with { Size = 4096 })[..2048], .. Plain(patch)];

    /// <summary>A volume from its first synthetic patch on.</summary>
    public static Span<byte> RegionOf(byte[] volume) =>
        volume.AsSpan(volume.AsSpan().IndexOf(SyntheticPatch.Marker) - IntelHeader.Size);

    private static int TableOf(SyntheticPatch patch) => IntelHeader.Size + (int)patch.ToIntel().Header.DataSize;

    private static byte[] Add(byte[] bytes, params (int Offset, int Amount)[] changes)
    {
        foreach ((int offset, int amount) in changes)
        {
            Dwords.Write(bytes, offset, Dwords.Read(bytes, offset) + (uint)amount);
        }

        return bytes;
    }
}
