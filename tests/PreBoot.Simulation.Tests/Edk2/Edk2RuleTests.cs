using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>What EDK II's MicrocodeLib passes over, the standard loader passes over, and the report says why.</summary>
public class Edk2RuleTests
{
    private static readonly SyntheticPatch Skylake = new(0x506e3, 0xf0);

    [Test]
    public void A_platform_mask_of_0_misses_a_processor_that_has_a_platform_id() =>
        AssertMissed(Loose(OddPatches.Plain(Skylake with { PlatformMask = 0 })), "Its platform mask is 0");

    [Test]
    public void A_platform_mask_of_0_serves_a_Pentium_II_that_has_none()
    {
        var boot = new Boot(new MachineSpec("Klamath", Vendor.Intel, [new PackageSpec(0x634, 1, 1, 1)]))
        {
            Microcode = PatchSet.Of(new SyntheticPatch(0x634, 0x37) { PlatformMask = 0 }.ToIntel()),
        };

        Assert.That(boot.Run().Groups.Single().RevisionAfter, Is.EqualTo(0x37));
    }

    [Test]
    public void A_size_that_is_not_whole_KiB_is_passed_over() =>
        AssertMissed(Loose(OddPatches.Ragged(Skylake)), "Its size of 2064 bytes is not whole KiB");

    [Test]
    public void The_patch_behind_such_a_size_is_hidden_by_the_layout() => AssertMissed(
        Loose([.. OddPatches.Ragged(new(0x50654, 1)), .. Skylake.ToIntel().Bytes.Span]),
        "The layout of the flash hides it: it begins 0x810 bytes into");

    [Test]
    public void So_is_one_that_padding_puts_off_the_steps()
    {
        byte[] volume = FlashBuilder.BuildVolume([new SyntheticPatch(0x50654, 1).ToIntel()], slotSize: 8192);
        OddPatches.Plain(Skylake).CopyTo(OddPatches.RegionOf(volume)[0x900..]);

        AssertMissed(new Boot("desktop") { Flash = new BootFile("flash.rom", volume) }, "The layout of the flash hides it");
    }

    [TestCase(0x506e3u)]
    [TestCase(0x50654u)]
    public void A_patch_that_overwrote_the_tail_of_another_is_found(uint overwritten)
    {
        byte[] volume = FlashBuilder.BuildVolume([new SyntheticPatch(overwritten, 0xf8) { Size = 4096 }.ToIntel()]);
        OddPatches.Plain(Skylake).CopyTo(OddPatches.RegionOf(volume)[2048..]);

        BootReport report = new Boot("desktop") { Flash = new BootFile("flash.rom", volume) }.Run();

        Assert.That(report.Groups.Single().RevisionAfter, Is.EqualTo(0xf0));
    }

    [TestCase(0x50654u, 0x506e3u, 0xeau)]
    [TestCase(0x506e3u, 0x50654u, 0xc2u)]
    public void A_bad_extended_signature_is_noticed_only_for_its_own_processor(uint inHeader, uint inTable, uint revision)
    {
        byte[] bad = OddPatches.WithBadEntry(new(inHeader, 0xf0) { ExtendedTargets = [new(new(inTable), 0xFF)] });

        BootReport report = Loose([.. bad, .. OddPatches.Plain(Skylake with { Revision = 0xea })]).Run();

        Assert.That(report.Groups.Select(group => group.RevisionAfter), Has.All.EqualTo(revision));
    }

    private static Boot Loose(byte[] bytes) => new("desktop") { Microcode = PatchSet.Parse(bytes, "microcode.bin") };

    private static void AssertMissed(Boot boot, string cause)
    {
        BootReport report = boot.Run();

        Assert.That((report.Ok, report.Groups.Single().RevisionAfter), Is.EqualTo((false, 0xc2)));
        Assert.That(report.Findings.WithCode("PB0512").Cause, Does.StartWith(cause));
    }
}
