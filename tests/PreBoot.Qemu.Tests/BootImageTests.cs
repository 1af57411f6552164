using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu.Tests;

public class BootImageTests
{
    private static readonly IntelPatch Update = new SyntheticPatch(Boot.Skylake, 0xf0).ToIntel();

    private static readonly IntelPatch WithTable =
        new SyntheticPatch(0x906e9, 0xf8) { ExtendedTargets = [new(new(0x806e9), 0xff), new(new(Boot.Skylake), 0x02)] }.ToIntel();

    [Test]
    public void Readelf_finds_the_sections_the_symbols_and_nothing_wrong()
    {
        using var folder = new TempFolder();
        string path = folder.Write("boot.elf", BootImage.Build([Update, AmdPatch(0x0a0011df)]));

        ToolResult result = Tool.Require("readelf", "binutils").Succeed("--wide", "--all", path);

        Assert.That(result.Errors, Is.Empty);
        Assert.That(
            result.Output, Does.Match(@"\.builtin_intel_ucode +PROGBITS +\w+000 \w+ 000800").And.Contain(".builtin_amd_ucode")
            .And.Contain("__builtin_intel_ucode_start").And.Contain("__builtin_amd_ucode_end").And.Contain("ChooseIntelPatch"));
    }

    [Test]
    public void The_patches_read_back_from_the_image()
    {
        Patch[] patches = [Update, WithTable, AmdPatch(0x0a0011df)];

        PatchSet read = MicrocodeReader.Read(BootImage.Build(patches), "boot.elf");

        Assert.That(read.Patches.Select(patch => patch.Sha256), Is.EqualTo(patches.Select(patch => patch.Sha256)));
    }

    [Test]
    public void On_Intel_each_core_loads_the_newest_patch_that_fits_and_every_processor_reports()
    {
        var boot = Boot.Of(Boot.Intel(), BootImage.Build(
        [
            new SyntheticPatch(Boot.Skylake, 0xd0).ToIntel(),
            Update,
            new SyntheticPatch(Boot.Skylake, 0xe0).ToIntel(),
            new SyntheticPatch(Boot.Skylake, 0xff) { PlatformMask = 0xfd }.ToIntel(),
            new SyntheticPatch(Boot.Skylake, 0x80000001).ToIntel(),
            new SyntheticPatch(0x506e4, 0xff).ToIntel(),
        ]));

        Assert.That(boot.Serial, Is.EqualTo("""
            PreBoot boot image
            processor 0: signature 0x000506e3, revision 0x000000c2 -> 0x000000f0, loaded
            processor 1: signature 0x000506e3, revision 0x000000c2 -> 0x000000f0, loaded by a sibling
            processor 2: signature 0x000506e3, revision 0x000000c2 -> 0x000000f0, loaded
            processor 3: signature 0x000506e3, revision 0x000000c2 -> 0x000000f0, loaded by a sibling
            PreBoot: PASS

            """));
        Assert.That(boot.Loaders, Is.EqualTo(new[] { 0, 2 }));
        Assert.That(boot.Codes, Is.Empty);
    }

    [Test]
    public void One_image_serves_unlike_packages_through_an_extended_table_and_a_patch_without_a_mask()
    {
        var machine = new Machine(new MachineSpec("mixed", Vendor.Intel,
        [
            new PackageSpec(new CpuSignature(Boot.Skylake), 0xc2, [new CoreGroup(1, 2), new CoreGroup(2, 1)]) { PlatformId = 1 },
            new PackageSpec(Boot.Skylake, 0xc2, 1, 1) { PlatformId = 2 },
            new PackageSpec(0x506e4, 0x10, 1, 2),
        ]));

        var boot =
            Boot.Of(machine, BootImage.Build([WithTable, new SyntheticPatch(0x506e4, 0x11) { PlatformMask = 0 }.ToIntel()]));

        Assert.That(boot.Revisions, Is.EqualTo(new uint[] { 0xf8, 0xf8, 0xf8, 0xf8, 0xc2, 0x11, 0x11 }));
        Assert.That(
            boot.Serial, Does.Contain("processor 4: signature 0x000506e3, revision 0x000000c2 -> 0x000000c2, no newer patch"));
        Assert.That(boot.Codes, Is.Empty);
    }

    [Test]
    public void A_package_wide_update_is_loaded_once_and_processor_numbers_pass_nine()
    {
        var machine =
            new Machine(new MachineSpec("wide", Vendor.Intel, [new(Boot.Skylake, 0xc2, 6, 2)]) { UpdateScope = Scope.Package });

        var boot = Boot.Of(machine, BootImage.Build([Update]));

        Assert.That(boot.Loaders, Is.EqualTo(new[] { 0 }));
        Assert.That(boot.Serial, Does.Contain("processor 11: signature 0x000506e3, revision 0x000000c2 -> 0x000000f0"));
    }

    [TestCase(0x0a0011d1u, 0x0a0011d5u)]
    [TestCase(0x0a0011dau, 0x0a0011dau)]
    [TestCase(0x0a0011dbu, 0x0a0011dfu)]
    public void On_AMD_every_thread_loads_and_stays_on_its_side_of_the_signing_cutoff(uint before, uint after)
    {
        var boot = Boot.Of(Boot.Amd(before), BootImage.Build(
            [new SyntheticPatch(0xa00f12, 0x0a001247).ToAmd(), AmdPatch(0x0a0011df), AmdPatch(0x0a0011d5)]));

        Assert.That(boot.Revisions, Is.All.EqualTo(after));
        Assert.That(boot.Loaders, Is.EqualTo(before == after ? [] : new[] { 0, 1, 2, 3 }));
        Assert.That(boot.Codes, Is.Empty);
    }

    [TestCase(0x01000097u, 0x010000c8u)]
    [TestCase(0x01000098u, 0x01000098u)]
    public void A_final_AMD_revision_is_left_alone(uint before, uint after)
    {
        var boot = Boot.Of(Boot.Amd(before, 0x100f43), BootImage.Build([new SyntheticPatch(0x100f43, 0x010000c8).ToAmd()]));

        Assert.That(boot.Revisions, Is.All.EqualTo(after));
    }

    [TestCase(100, "bad checksum in the patch at offset 0x00000000", 0xf8u)]
    [TestCase(2048 + 12, "bad checksum in the patch at offset 0x00000800", 0xf0u)]
    [TestCase(4095, "bad checksum in the patch at offset 0x00000800", 0xf0u)]
    [TestCase(2048 + 35, "bad header at offset 0x00000800", 0xf0u)]
    public void The_guest_itself_reports_a_flipped_byte_and_uses_the_other_patch(int offset, string report, uint revision)
    {
        byte[] image = BootImage.Build([Update, WithTable]);
        image[image.AsSpan().IndexOf(Update.Bytes.Span) + offset] ^= 0x40;

        var boot = Boot.Of(Boot.Intel(), image);

        Assert.That(boot.Serial, Does.Contain($"error: {report} of the Intel section\n").And.EndWith("PreBoot: FAIL\n"));
        Assert.That(boot.Result.Ending.Finding?.Summary, Does.Contain(report));
        Assert.That(boot.Revisions, Is.All.EqualTo(revision));
    }

    [Test]
    public void The_guest_reports_a_damaged_AMD_container()
    {
        AmdPatch patch = AmdPatch(0x0a0011df);
        byte[] image = BootImage.Build([patch]);
        image[image.AsSpan().IndexOf(patch.Bytes.Span) - 1] = 0x7f;

        var boot = Boot.Of(Boot.Amd(0x0a0011db), image);

        Assert.That(boot.Serial, Does.Contain("error: bad header at offset 0x0000002c of the AMD section"));
    }

    [Test]
    public void A_silent_refusal_is_seen_by_reading_the_revision_back()
    {
        Machine machine = Boot.Intel();
        machine.Inject(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 2));

        var boot = Boot.Of(machine, BootImage.Build([Update]));

        Assert.That(boot.Serial, Does.Contain("error: processor 2 refused patch 0x000000f0"));
        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0712" }));
    }

    [Test]
    public void The_guest_survives_the_fault_with_which_AMD_refuses_a_patch()
    {
        // Without its cutoff in the image's table, the loader tries a patch from the other side.
        byte[] image = BootImage.Build([AmdPatch(0x0a0011df)]);
        image[image.AsSpan().IndexOf<byte>([0xda, 0x11, 0x00, 0x0a]) + 3] = 0x7f;

        var boot = Boot.Of(Boot.Amd(0x0a0011d1), image);

        Assert.That(boot.Result.Accesses.Count(access => access.Access.Faulted), Is.EqualTo(4));
        Assert.That(boot.Serial, Does.Contain("error: processor 3 refused patch 0x0a0011df").And.EndWith("PreBoot: FAIL\n"));
    }

    [Test]
    public void Without_the_bridge_QEMU_drops_the_load()
    {
        var boot = Boot.Of(Boot.Intel(), BootImage.Build([Update]), new QemuOptions { Bridge = BridgeMode.Plain });

        Assert.That(boot.Serial, Does.Contain("processor 0: signature 0x000506e3, revision 0x000000c2 -> 0x000000c2, refused"));
        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0712", "PB0715" }));
    }

    private static AmdPatch AmdPatch(uint revision) => new SyntheticPatch(Boot.Milan, revision).ToAmd();
}
