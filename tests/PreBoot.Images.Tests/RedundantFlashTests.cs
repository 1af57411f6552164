using System.Text.RegularExpressions;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Images.Tests.Volumes;

namespace PreBoot.Images.Tests;

/// <summary>Flash that has patches in more places than the one FIT leads to.</summary>
public class RedundantFlashTests
{
    private const int MiB = 1 << 20, First = 0x10000, Second = 0x50000;

    private static readonly Patch Old = Intel(0x506e3, 0xd6, 0x36);

    [TestCase(64 << 10)]
    [TestCase(256 << 10)]
    public void Each_boot_block_has_its_own_FIT(int blockSize)
    {
        Assert.That(Check(TopSwap(blockSize, Skylake, Second)), Is.Empty);

        // The second patch is a copy, so that only its entry is at fault.
        Finding stale = Check(TopSwap(blockSize, Old, Second + 0x400)).Single();
        Assert.That((stale.Code, stale.Summary), Is.EqualTo(("PB0900", "stale top-swap FIT entry 1 points at 0xfff50400")));
        Assert.That(stale.Location!.Offset, Is.EqualTo(MiB - blockSize - 0x1000 + 16));
    }

    [Test]
    public void A_patch_inside_the_second_block_is_seen_at_the_top()
    {
        byte[] image = TopSwap(64 << 10, Old, 0xF0000);
        Skylake.Bytes.Span.CopyTo(image.AsSpan(0xE0000));

        Assert.That(Check(image), Is.Empty);
    }

    [Test]
    public void A_second_block_whose_pointer_is_lost_is_named()
    {
        byte[] image = TopSwap(64 << 10, Old, Second);
        Dwords.Write(image, 0xF0000 - 0x40, 0xFFFF_E000);

        Assert.That(Check(image).WithCode("PB0901").Summary, Does.StartWith("the top-swap FIT pointer leads to 0xffffe000"));
    }

    [Test]
    public void An_image_from_coreboots_tools_may_have_newer_patches_in_its_slots_and_room_for_one_in_its_second_FIT()
    {
        using var folder = new TempFolder();
        byte[] bootBlock = new byte[64 << 10];
        FitTable.Build([]).CopyTo(bootBlock, 0xF000);
        Dwords.Write(bootBlock, 0xFFC0, 0xFFFF_F000);
        folder.Write("bootblock", [.. bootBlock, .. bootBlock]);
        folder.Write("table", bootBlock.AsSpan(0xF000, 256));
        folder.Write("old", Old.Raw());
        folder.Write("new", Skylake.Raw());
        folder.Write("map.fmd", "FLASH@0xfff00000 0x100000 { FMAP 0x1000 STAGED 0x4000 FW_MAIN_A(CBFS) 0x10000 "
            + "RW_LEGACY(CBFS) 0x10000 COREBOOT(CBFS) }");
        Run("fmaptool map.fmd map");
        Run("cbfstool rom create -M map -r COREBOOT,FW_MAIN_A,RW_LEGACY");
        Run("cbfstool rom add -f bootblock -n bootblock -t bootblock -b -131072");
        Run("cbfstool rom add -f old -n blob -t microcode -a 16");
        Run("cbfstool rom add -f new -n blob -t microcode -a 16 -r FW_MAIN_A");
        Run("ifittool -f rom -r COREBOOT -a -n blob -t 1 -s 8");

        // coreboot keeps the second table in a file of its own, outside the blocks.
        Run("cbfstool rom add -f table -n intel_fit_ts -t raw -a 16");
        Run("ifittool -f rom -r COREBOOT -F -n intel_fit_ts -j 65536");
        Run("ifittool -f rom -r COREBOOT -A -n STAGED -t 1 -s 8 -j 65536");
        Run("ifittool -f rom -r COREBOOT -a -n blob -t 1 -s 8 -j 65536");
        byte[] rom = File.ReadAllBytes(folder.PathOf("rom"));

        Assert.That(Check(rom), Is.Empty);
        Assert.That(
            FitTable.ReadAll(FlashImage.Parse(rom, "rom"), [])[1].Entries.Select(entry => Hex.Number(entry.Address)),
            Is.EqualTo(Regex.Matches(Run("ifittool -f rom -r COREBOOT -D -j 65536"), @"Microcode +(0x\w+)")
                .Select(match => match.Groups[1].Value)).And.Exactly(2).Items);

        Run("cbfstool rom add -f new -n blob -t microcode -a 16 -r RW_LEGACY");
        Assert.That(Check(File.ReadAllBytes(folder.PathOf("rom"))).Codes(), Is.EqualTo("PB0904"));

        string Run(string command) =>
            (Tool.Require(command.Split(' ')[0], "coreboot-utils") with { WorkingDirectory = folder.Root })
                .Succeed(command.Split(' ')[1..]).Output;
    }

    [TestCase(7, "")]
    [TestCase(9, "PB0908")]
    public void A_FIT_reaches_only_the_top_16_MiB(int slotMiB, string codes) =>
        Assert.That(Check(FlashBuilder.BuildImage([Skylake, AlderLake], slotMiB * MiB)).Codes(), Is.EqualTo(codes));

    [Test]
    public void Patches_in_a_compressed_volume_are_listed_as_out_of_reach()
    {
        byte[] image = [.. Packed(FlashBuilder.BuildVolume([Skylake, AlderLake])), .. FlashBuilder.BuildImage([Skylake])];

        PatchSet set = Read(image);

        Assert.That(set.Patches.Hashes(), Is.EqualTo(new[] { Skylake, Skylake, AlderLake }.Hashes()));
        Assert.That(set.Patches[2].Origin.Source, Is.EqualTo("f+0x78 (unpacked)"));
        Assert.That(set.Findings.Labels(), Is.EqualTo(["note PB0909", "warning PB0909"]));
    }

    [Test]
    public void A_section_that_cannot_be_searched_is_a_note()
    {
        byte[] packed = Volume(Ffs(1, FfsFile.VolumeImageType, Guided(GuidOf(2).ToString(), Noise(64))));

        Assert.That(Check([.. packed, .. FlashBuilder.BuildImage([Skylake])]).Labels(), Is.EqualTo(["note PB0912"]));
    }

    private static IReadOnlyList<Finding> Check(byte[] image) => FlashImage.Parse(image, "f").Findings;

    /// <summary>1 MiB of flash with two boot blocks. The first one's FIT lists the old patch.</summary>
    private static byte[] TopSwap(int blockSize, Patch second, int secondEntry)
    {
        byte[] image = new byte[MiB];
        image.AsSpan().Fill(0xFF);
        Old.Bytes.Span.CopyTo(image.AsSpan(First));
        second.Bytes.Span.CopyTo(image.AsSpan(Second));
        foreach ((int end, int entry) in (ReadOnlySpan<(int, int)>)[(MiB, First), (MiB - blockSize, secondEntry)])
        {
            FitTable.Build([0xFFF0_0000 + (ulong)entry]).CopyTo(image, end - 0x1000);
            Dwords.Write(image, end - 0x40, 0xFFFF_F000);
        }

        return image;
    }
}
