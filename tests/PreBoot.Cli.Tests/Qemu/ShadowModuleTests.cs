using System.Text.Json.Nodes;
using PreBoot.Microcode;
using PreBoot.Qemu;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>The module that gives OVMF its patches, under PreBoot's own PEI core and Debian's MP initialisation.</summary>
public sealed class ShadowModuleTests
{
    [TestCase(false)]
    [TestCase(true)]
    public void CpuMpPei_loads_what_our_module_selects_for_it(bool is64Bit)
    {
        using var folder = new TempFolder();
        Patch[] patches =
        [
            new SyntheticPatch(0x906e9, 0xf8).ToIntel(),
            new SyntheticPatch(0x506e3, 0xff) { PlatformMask = 0x01 }.ToIntel(),
            new SyntheticPatch(0x406e3, 0xf0) { ExtendedTargets = [new(new(0x506e3), 2), new(new(0x506e3), 6)], Size = 3072 }
                .ToIntel(),
        ];
        string[] processorModules = is64Bit
            ? ["--peim", $"{DebianPackage.OvmfX64}:edadeb9d-ddba-48bd-9d22-c1c169c8c5c6", "--ppi", "MpInitLibMpDep"]
            : ["--peim", $"{DebianPackage.Ovmf4M}:CpuMpPei"];

        // The flash has only an older patch, so revision 0xf0 can come from the module alone.
        ToolResult result = Tool.PreBoot.Succeed([
            "boot", folder.Write("m.toml", MachineText(0x506e3, 0xc2)), "--json",
            "--microcode", folder.Write("old", new SyntheticPatch(0x506e3, 0xea).ToIntel().Bytes.Span),
            "--peim", folder.Write("Shadow.efi", ShadowModule.Build(patches, is64Bit)),
            "--peim", $"{(is64Bit ? DebianPackage.OvmfX64 : DebianPackage.Ovmf4M)}:PcdPeim", .. processorModules]);

        JsonNode shadow = result.Json["shadow"]!;
        Assert.That(result.FinalRevisions, Is.EqualTo(Enumerable.Repeat("0x000000f0", 4)));
        Assert.That(((int)shadow["size"]!, shadow["patches"]!.AsArray().Count), Is.EqualTo((3072, 1)));
    }
}
