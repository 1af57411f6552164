using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

/// <summary>Synthetic patches and the machines that they fit.</summary>
internal static class Samples
{
    public const uint Skylake = 0x50654;
    public const uint CascadeLake = 0x50657;
    public const uint Milan = 0xa00f11;

    /// <summary>Processors 0-3 are one stepping at revision 0x10, and 4-5 another at 0x20.</summary>
    public static MachineSpec MixedIntel => new(
        "mixed", Vendor.Intel, [new(Skylake, 0x10, 2, 2) { PlatformId = 1 }, new(CascadeLake, 0x20, 1, 2) { PlatformId = 7 }]);

    public static MachineSpec Amd(uint revision) => new("milan", Vendor.Amd, [new(Milan, revision, 2, 2)]);

    public static byte[] Intel(uint signature, uint revision, uint mask = 0xFF) =>
        new SyntheticPatch(signature, revision) { PlatformMask = mask }.ToIntel().Bytes.ToArray();

    public static byte[] AmdContainerOf(params uint[] revisions) =>
        AmdContainer.Build([.. revisions.Select(revision => new SyntheticPatch(Milan, revision).ToAmd())]);

    /// <summary>Sets a dword of an Intel patch that has no extended table, and mends its checksum.</summary>
    public static byte[] With(this byte[] patch, int offset, uint value)
    {
        byte[] copy = [.. patch];
        Dwords.Write(
            copy, IntelHeader.ChecksumOffset, Dwords.Read(copy, IntelHeader.ChecksumOffset) + Dwords.Read(copy, offset) - value);
        Dwords.Write(copy, offset, value);
        return copy;
    }

    /// <summary>Spoils the mark of a sample, so that a fake host takes the patch for a vendor's.</summary>
    public static byte[] Unmarked(this byte[] patch) => patch.With(IntelHeader.Size, 0);

    public static byte[] Damaged(this byte[] patch) => [.. patch[..100], (byte)~patch[100], .. patch[101..]];

    public static string AsDat(this byte[] bytes) => string.Concat(
        bytes.Chunk(16)
            .Select(line => string.Join('\t', line.Chunk(4).Select(dword => $"0x{Dwords.Read(dword, 0):x8},")) + "\n"));
}
