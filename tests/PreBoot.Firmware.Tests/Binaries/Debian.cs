using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>PcdPeim and CpuMpPei of Debian's OVMF.</summary>
internal static class Debian
{
    private static readonly Lazy<PeiBinary[]> Ia32 = new(() => Load(DebianPackage.Ovmf4M, "CpuMpPei"));

    // The X64 build has a second module of the name, for one processor.
    private static readonly Lazy<PeiBinary[]> X64 =
        new(() => Load(DebianPackage.OvmfX64, "edadeb9d-ddba-48bd-9d22-c1c169c8c5c6"));

    public static Boot With(Boot boot, int bits) =>
        With(bits == 64 ? boot.WithPpi(PpiId.Parse("MpInitLibMpDep")) : boot, (bits == 64 ? X64 : Ia32).Value);

    public static Boot With(Boot boot, PeiBinary[] modules) => modules.Aggregate(boot, (all, module) => all.With(module));

    public static PeiBinary[] Load(string image, string cpuMpPei) =>
        [.. Images.Peim.FindAll([$"{image}:PcdPeim", $"{image}:{cpuMpPei}"]).Select(peim => new PeiBinary(peim))];
}
