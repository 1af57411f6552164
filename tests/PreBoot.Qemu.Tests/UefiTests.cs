using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu.Tests;

/// <summary>What needs no real firmware to run. The command's tests boot OVMF.</summary>
public sealed class UefiTests
{
    private static readonly PatchSet Update = PatchSet.Of(new SyntheticPatch(Boot.Skylake, 0xf0).ToIntel());

    private TempFolder folder = null!;

    [SetUp]
    public void MakeFolder() => folder = new TempFolder();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    // The addresses are those of OvmfPkg's flash description: MEMFD at 0x800000, and PEIFV 0x20000 into it.
    [TestCase("OVMF_CODE_4M.fd", false, false)]
    [TestCase("OVMF_CODE.fd", true, false)]
    [TestCase("OVMF_CODE_4M.secboot.fd", false, true)]
    public void The_image_tells_where_its_PEI_volume_will_be(string name, bool is64Bit, bool needsSmm)
    {
        UefiImage image = UefiImage.TryRead(File.ReadAllBytes(DebianPackage.PathOf("ovmf", $"usr/share/OVMF/{name}")), name)!;

        PeiVolume volume = image.FindPeiVolume();

        Assert.That((volume.Address, volume.Is64Bit, image.NeedsSmm), Is.EqualTo((0x820000ul, is64Bit, needsSmm)));
    }

    [Test]
    public void Firmware_that_never_runs_our_module_does_not_pass()
    {
        BootReport report = Run(Firmware());

        Assert.That(report.Failures.WithCode("PB0719").Cause, Does.Contain("never ran"));
        Assert.That(report.Failures.Codes(), Does.Contain("PB0707"));
    }

    [Test]
    public void Firmware_with_its_own_microcode_is_left_alone()
    {
        byte[] own =
            FfsFile.Build(FfsFile.MicrocodeName, FfsFile.RawType, new SyntheticPatch(Boot.Skylake, 0xea).ToIntel().Bytes.Span);

        BootReport report = Run(Firmware(own));

        Assert.That(report.Findings.WithCode("PB0720").Cause, Does.StartWith("It holds 1 patch."));
        Assert.That(report.Findings.Codes(), Does.Not.Contain("PB0719"));
    }

    [Test]
    public void Firmware_that_cannot_take_the_module_or_cannot_start_is_refused()
    {
        byte[] filler = FfsFile.Build(Guid.Empty, FfsFile.RawType, new byte[(60 << 10) - 1024]);
        byte[] smmCore = FfsFile.Build(Guid.Empty, type: 0x0D, []);
        PatchSet huge = PatchSet.Of([
            .. Enumerable.Range(1, 17)
                .Select(revision => new SyntheticPatch(Boot.Skylake, (uint)revision) { Size = 1 << 20 }.ToIntel())]);

        Assert.That(() => Run(Firmware(filler)), Refusal("bytes of free space"));
        Assert.That(() => Run(Firmware(smmCore)), Refusal("no variable store"));
        Assert.That(() => Run(Firmware(), huge), Refusal("do not fit into flash"));

        static NUnit.Framework.Constraints.Constraint Refusal(string text) =>
            Throws.TypeOf<PreBootException>().With.Message.Contain("PB0718").And.Message.Contain(text);
    }

    [Test]
    public void The_first_descriptor_of_a_plain_build_for_x86_64_is_taken_and_an_empty_one_hides_its_namesake()
    {
        folder.Write("system/10-smm.json", Descriptor("smm", "x86_64", "\"requires-smm\""));
        folder.Write("system/20-arm.json", Descriptor("arm", "aarch64"));
        folder.Write("system/30-hidden.json", Descriptor("hidden", "x86_64"));
        folder.Write("system/35-odd.json", """{ "mapping": [], "targets": 1 }""");
        folder.Write("system/40-plain.json", Descriptor("plain", "x86_64"));
        folder.Write("user/30-hidden.json", "");

        Assert.That(
            OvmfLocator.Find([folder.PathOf("user"), folder.PathOf("absent"), folder.PathOf("system")]),
            Is.EqualTo((folder.PathOf("plain"), "plain-vars")));
        Assert.That(
            () => OvmfLocator.Find([folder.PathOf("user")]), Throws.TypeOf<PreBootException>().With.Message.Contain("PB0717"));

        string Descriptor(string name, string architecture, string features = "") => $$"""
            {
              "interface-types": ["uefi"], "targets": [{ "architecture": "{{architecture}}" }], "features": [{{features}}],
              "mapping": {
                "executable": { "filename": "{{folder.Write(name, "code")}}", "format": "raw" },
                "nvram-template": { "filename": "{{name}}-vars" }
              }
            }
            """;
    }

    [TestCase("OVMF_CODE_4M.fd", "OVMF_VARS_4M.fd")]
    [TestCase("OVMF_CODE_4M.ms.fd", "OVMF_VARS_4M.ms.fd")]
    [TestCase("OVMF_CODE_4M.secboot.fd", "OVMF_VARS_4M.fd")]
    [TestCase("OVMF.fd", null)]
    public void The_variable_store_is_found_beside_the_code(string code, string? variables)
    {
        folder.Write("OVMF_VARS_4M.fd", "plain");
        folder.Write("OVMF_VARS_4M.ms.fd", "with keys");

        Assert.That(Path.GetFileName(OvmfLocator.VariablesBeside(folder.Write(code, "code"))), Is.EqualTo(variables));
    }

    /// <summary>A volume with a PEI core that never runs, below a reset vector that exits.</summary>
    private static byte[] Firmware(params byte[] file)
    {
        byte[] flash = [.. Enumerable.Repeat((byte)0xFF, 64 << 10)];
        FirmwareVolume.WriteHeader(flash.AsSpan(0, 60 << 10), FirmwareVolume.FileSystem2);
        byte[] core = FfsFile.Build(
            Guid.AllBitsSet, FfsFile.PeiCoreType,
                FfsSection.Build(FfsSectionType.Pe32, PeWriter.Build(PeMachine.Ia32, 0, [0xC3], "")));
        core.CopyTo(flash, FirmwareVolume.HeaderSize);
        file.CopyTo(flash, FirmwareVolume.HeaderSize + core.Length.AlignUp(FfsFile.Alignment));
        TinyGuest.Assemble(16, 0, code => code.Exit(0)).Append((byte)0xF4).ToArray().CopyTo(flash, flash.Length - 16);
        return flash;
    }

    private BootReport Run(byte[] firmware, PatchSet? microcode = null)
    {
        Tool.Require("qemu-system-x86_64", "qemu-system-x86");
        var guest = new GuestRequest { FirmwarePath = folder.Write("firmware.fd", firmware), Microcode = microcode ?? Update };
        return new QemuBoot("desktop") { Guest = guest }.Run();
    }
}
