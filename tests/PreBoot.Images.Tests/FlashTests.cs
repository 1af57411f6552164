using System.Buffers.Binary;
using System.Text.RegularExpressions;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class FlashTests
{
    private const int Slot = 4096;

    /// <summary>Behind the headers of the volume and of its one file.</summary>
    private const int FirstSlot = 72 + 24;

    private const ulong Base = 0xFFFF_0000;

    private byte[] image = null!;

    [SetUp]
    public void BuildImage() => image = FlashBuilder.BuildImage([Skylake, AlderLake], Slot);

    [Test]
    public void A_FIT_whose_patches_were_all_erased_is_named()
    {
        image.AsSpan(FirstSlot, Slot + AlderLake.Size).Fill(0xFF);

        Assert.That(FlashImage.Parse(image, "f").Findings.Labels(), Does.Contain("warning PB0907"));
    }

    [Test]
    public void UEFIExtract_finds_our_patches_and_our_FIT_without_complaint()
    {
        (string messages, string report) = Extract(image);

        Assert.That(
            messages, Does.Match("FFFF0060h.*Microcode.*000506E3h.*000000F0h").And.Match("FFFF1060h.*Microcode.*00090672h"));
        Assert.That(Regex.Matches(messages, @"^\w+: .*", RegexOptions.Multiline).Select(match => match.Value),
            Has.All.Contains("real FIT table found"));
        Assert.That(Regex.Count(report, "Intel microcode"), Is.EqualTo(2));
    }

    [Test]
    public void A_volume_of_16_MiB_or_more_keeps_its_patches_aligned()
    {
        byte[] volume = FlashBuilder.BuildVolume([Skylake, AlderLake], slotSize: 9 << 20);

        (string messages, string report) = Extract(volume);

        Assert.That(Regex.Count(report, @"Microcode +\| Intel +\| \w{7}0 "), Is.EqualTo(2), report);
        Assert.That(messages, Does.Not.Contain("checksum").And.Not.Contain("unaligned"));
        Assert.That(FlashImage.Parse(volume, "f").Regions.Single().Length, Is.EqualTo(18 << 20));
        AssertHolds(Read(volume), Skylake, AlderLake);
    }

    [Test]
    public void An_image_from_coreboots_tools_is_read_and_a_patch_added_later_is_missed_by_its_FIT()
    {
        using var folder = new TempFolder();
        byte[] bootBlock = new byte[4096];
        FitTable.Build([]).CopyTo(bootBlock, 0);
        Dwords.Write(bootBlock, 4096 - 0x40, 0xFFFF_F000);
        folder.Write("bootblock", bootBlock);
        folder.Write("blob", Bundle.Build([Skylake, AlderLake]));
        folder.Write("later", Intel(0x806ec, 1).Raw());
        folder.Write("map.fmd", "FLASH@0xfff00000 0x100000 { FMAP 0x1000 COREBOOT(CBFS) }");
        Run("fmaptool map.fmd map");
        Run("cbfstool rom create -M map");
        Run("cbfstool rom add -f bootblock -n bootblock -t bootblock -b -4096");
        Run("cbfstool rom add -f blob -n cpu_microcode_blob.bin -t microcode -a 16");
        Run("ifittool -f rom -r COREBOOT -a -n cpu_microcode_blob.bin -t 1 -s 8");

        var flash = FlashImage.Parse(File.ReadAllBytes(folder.PathOf("rom")), "rom");

        string[] dumped = [.. Regex.Matches(Run("ifittool -f rom -r COREBOOT -D"), @"Microcode +(0x\w+)")
            .Select(match => match.Groups[1].Value)];
        Assert.That(flash.Fit!.Entries.Select(entry => Hex.Number(entry.Address)), Is.EqualTo(dumped).And.Exactly(2).Items);
        Assert.That(flash.Regions,
            Is.EqualTo(new[] { new FlashRegion("COREBOOT/cpu_microcode_blob.bin", flash.Fit.Entries[0].Address, 5120) }));
        Assert.That(flash.Findings, Is.Empty);
        AssertHolds(flash.Microcode, Skylake, AlderLake);

        Run("cbfstool rom add -f later -n later -t microcode -a 16");
        Assert.That(Verify(File.ReadAllBytes(folder.PathOf("rom"))).Single().Summary,
            Does.StartWith("no FIT entry points at patch 0x00000001"));

        string Run(string command) =>
            (Tool.Require(command.Split(' ')[0], "coreboot-utils") with { WorkingDirectory = folder.Root })
                .Succeed(command.Split(' ')[1..]).Output;
    }

    [Test]
    public void Patches_moved_by_an_editor_leave_stale_entries_and_are_themselves_unlisted()
    {
        image.AsSpan(FirstSlot, Slot + AlderLake.Size).CopyTo(image.AsSpan(FirstSlot + 1024));
        image.AsSpan(FirstSlot, 1024).Clear();
        AlderLake.Bytes.Span.CopyTo(image.AsSpan(FirstSlot + 3072));
        image.AsSpan((FirstSlot + 6144)..(FirstSlot + (2 * Slot))).Fill(0xFF);

        IReadOnlyList<Finding> findings = Verify(image);

        Assert.That(findings.Labels(), Is.EqualTo(new[] { "error PB0900", "error PB0900", "error PB0904", "error PB0904" }));
        Assert.That(findings[0].Summary, Is.EqualTo("stale FIT entry 1 points at 0xffff0060"));
        Assert.That(findings[1].Cause,
            Is.EqualTo("That is 1024 bytes into patch 0x0000003d for 0x00090672, which begins at 0xffff0c60."));
        Assert.That(Read(image).Findings.Labels(), Has.All.StartsWith("warning"));
    }

    [TestCase(0x1000ul, "mapped from 0xffff0000")]
    [TestCase(0x1_FFFF_0060ul, "mapped from 0xffff0000")]
    [TestCase(Base + FirstSlot + 4, "multiple of 16")]
    [TestCase(Base + 0x8000, "erased flash outside")]
    [TestCase(Base, "No patch begins there")]
    public void An_entry_that_leads_nowhere_is_named(ulong address, string cause)
    {
        FitTable.Build([Base + FirstSlot, Base + FirstSlot + Slot, address]).CopyTo(image, FitTable.Locate(image)!.Value);

        Assert.That(Verify(image).Single(),
            Has.Property("Summary").StartsWith("stale FIT entry 3").And.Property("Cause").Contains(cause));
    }

    [Test]
    public void An_empty_slot_is_no_fault()
    {
        image.AsSpan(FirstSlot, Slot).Fill(0xFF);

        Assert.That(Verify(image), Is.Empty);
        AssertHolds(Read(image), AlderLake);
    }

    [Test]
    public void What_is_left_of_a_removed_patch_is_named()
    {
        image.AsSpan(FirstSlot, 1024).Fill(0xFF);

        Assert.That(Verify(image).Single().Summary, Does.StartWith("1024 bytes in file 197db236"));
    }

    [Test]
    public void A_left_over_header_does_not_hide_the_patches_within_its_size()
    {
        Dwords.Write(image, FirstSlot + IntelHeader.DataSizeOffset, (2 * Slot) - IntelHeader.Size);
        Dwords.Write(image, FirstSlot + IntelHeader.TotalSizeOffset, 2 * Slot);

        Assert.That(Read(image).Patches.Hashes(), Is.EqualTo(new[] { AlderLake.Sha256 }));
    }

    [TestCase(50, "PB0905")]
    [TestCase(72 + 16, "PB0905")]
    [TestCase(FirstSlot + 100, "PB0103")]
    [TestCase(0xF060 + 15, "PB0902")]
    [TestCase(0xF060 + 10, "PB0902")]
    [TestCase(0xFFC1, "PB0901")]
    public void Damage_to_any_structure_is_an_error(int offset, string code)
    {
        image[offset] ^= 1;

        Assert.That(Verify(image).Labels(), Has.Member($"error {code}"));
    }

    [Test]
    public void With_a_descriptor_it_is_the_BIOS_region_that_ends_at_4_GiB()
    {
        byte[] descriptor = new byte[4096];
        Dwords.Write(descriptor, 0x10, 0x0FF0A55A);
        Dwords.Write(descriptor, 0x14, 0x0004_0003);
        BinaryPrimitives.WriteUInt16LittleEndian(descriptor.AsSpan(0x44), 1);
        BinaryPrimitives.WriteUInt16LittleEndian(descriptor.AsSpan(0x46), 16);

        var flash = FlashImage.Parse((byte[])[.. descriptor, .. image, .. Noise(8192)], "f");

        Assert.That(flash.Findings, Is.Empty);
        Assert.That(
            flash.Fit!.Entries.Select(entry => entry.Address), Is.EqualTo(new[] { Base + FirstSlot, Base + FirstSlot + Slot }));
        Assert.That(flash.Microcode.Patches[0].Origin.Offset, Is.EqualTo(4096 + FirstSlot));
    }

    [Test]
    public void An_image_that_begins_with_a_patch_is_still_flash()
    {
        image.AsSpan().Fill(0xFF);
        Skylake.Bytes.Span.CopyTo(image);
        AlderLake.Bytes.Span.CopyTo(image.AsSpan(Slot));
        FitTable.Build([Base, Base + Slot]).CopyTo(image, 0x8000);
        Dwords.Write(image, 0xFFC0, (uint)Base + 0x8000);

        AssertHolds(Read(image), Skylake, AlderLake);
        Assert.That(FlashImage.Parse(image, "f").Regions.Select(region => (region.Address, region.Length)),
            Is.EqualTo(new[] { (Base, Slot + 3072) }));
    }

    [Test]
    public void A_slot_that_is_too_small_is_refused_with_the_size_that_would_do() =>
        Assert.That(Refusal(() => FlashBuilder.BuildVolume(Both, Slot)).Remedy, Does.Contain("SlotSize 6K"));

    private static (string Messages, string Report) Extract(byte[] bytes)
    {
        using var folder = new TempFolder();
        string messages = Tool.Require("UEFIExtract", "uefitool-cli").Succeed(folder.Write("rom", bytes), "report").Output;
        return (messages, File.ReadAllText(folder.PathOf("rom.report.txt")));
    }
}
