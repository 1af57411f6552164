using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Synthetic patches for the built-in machines. They are not microcode, and say so in their data.</summary>
public static class Samples
{
    // No vendor's revision is anywhere near "7e57", which spells "test". AMD's must encode the processor instead.
    private static readonly SyntheticPatch[] Intel =
    [
        new(0x00050653, 0x7e570053) { PlatformMask = 0x97, MinimumRevision = 0x01000140, Size = 3072 },
        new(0x00050654, 0x7e570054) { PlatformMask = 0xb7, MinimumRevision = 0x02000043, Size = 4096 },
        new(0x00050657, 0x7e570057) { PlatformMask = 0xbf, MinimumRevision = 0x05000021, Size = 3072 },
        new(0x000506e3, 0x7e5700e3) { PlatformMask = 0x36, MinimumRevision = 0x000000c2 },
        new(0x000806ec, 0x7e5700ec) { PlatformMask = 0x94 },

        // The hybrid laptop finds its signature in the extended table.
        new(0x000906a4, 0x7e5700a3)
        {
            PlatformMask = 0x80,
            MinimumRevision = 0x00000421,
            ExtendedTargets = [new(new(0x000906a3), 0x80), new(new(0x000906a4), 0x80)],
        },
    ];

    private static readonly SyntheticPatch[] Amd = [new(0x00a00f11, 0x0a0011d7), new(0x00a10f11, 0x0a101150)];

    /// <summary>All of them, for both vendors.</summary>
    public static PatchSet Microcode => field ??= Read();

    /// <summary>The same patches as files.</summary>
    internal static IEnumerable<(string Name, byte[] Bytes)> Files =>
    [
        ("SYNTHETIC-intel.bin", Bundle.Build([.. Intel.Select(patch => patch.ToIntel())])),
        ("SYNTHETIC-amd.bin", AmdContainer.Build([.. Amd.Select(patch => patch.ToAmd())])),
    ];

    private static PatchSet Read() => PatchSet.Of(Files.SelectMany(file => PatchSet.Parse(file.Bytes, file.Name).Patches));
}
