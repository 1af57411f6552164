using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Packaging.Tests;

/// <summary>Verifying for a reader and against a release, and holding patches back.</summary>
public sealed class GateTests
{
    private static readonly Patch Older = Intel(0x506e3, 0xd6, 0x36), Coffee = Intel(0x906ea, 0xf8, 0x22);

    private TempFolder folder = null!;
    private int files;

    [SetUp]
    public void Create() => folder = new();

    [TearDown]
    public void Delete() => folder.Dispose();

    [TestCase(0x506e3u, 0xd6u, 0x36u, "behind", "PB0273")]
    [TestCase(0x506e3u, 0xd6u, 0xffu, "behind", "PB0273")]
    [TestCase(0x506e3u, 0xf0u, 0x36u, "current", "")]
    [TestCase(0x506e3u, 0xf0u, 0x02u, "current", "PB0240")]
    [TestCase(0x506e3u, 0xf2u, 0x36u, "ahead", "")]
    [TestCase(0x506e3u, 0xd6u, 0x01u, "unknown", "PB0274")]
    [TestCase(0xb06f2u, 0x30u, 0x07u, "behind", "PB0273")]
    public void Only_the_inputs_own_processors_are_held_against_a_release(
        uint signature, uint revision, uint mask, string state, string codes)
    {
        VerificationReport report = Against(Write(Skylake, AlderLake, Coffee), Write(Intel(signature, revision, mask)));

        Assert.That((report.Standings!.Single().StateKey, report.Findings.Codes()), Is.EqualTo((state, codes)));
        Assert.That(report.Passes(), Is.EqualTo(state is "current" or "ahead"));
    }

    [Test]
    public void A_fresh_input_does_not_hide_a_stale_one()
    {
        string stale = Write(FlashBuilder.BuildImage([Older]));

        Assert.That(Against(Write(Skylake), Write(Skylake), stale).Findings.Single().Location!.Source, Is.EqualTo(stale));
    }

    [TestCase(false, "FIT")]
    [TestCase(true, "top-swap FIT")]
    public void A_fresh_patch_elsewhere_in_flash_does_not_hide_a_stale_FIT(bool isTopFresh, string table)
    {
        byte[] image = isTopFresh ? TopSwap(Skylake, Older) : TopSwap(Older, Skylake);
        string rom = Write(image), release = Write(Skylake);

        Finding behind = Against(release, rom).Findings.Single();

        Assert.That((behind.Code, behind.Location!.Source), Is.EqualTo(("PB0273", $"{rom} ({table})")));
        Assert.That(Against(release, Write(BootFiles.Gzip(image))).Findings.Codes(), Is.EqualTo("PB0273"));
        Assert.That(Against(release, Write(TopSwap(Skylake, Skylake))).Findings, Is.Empty);
    }

    [Test]
    public void A_fresh_image_does_not_hide_a_stale_one_in_its_folder()
    {
        folder.Write("roms/fresh.rom", FlashBuilder.BuildImage([Skylake]));
        string stale = folder.Write("roms/stale.fv", FlashBuilder.BuildVolume([Older]));

        Finding behind = Against(Write(Skylake), folder.PathOf("roms")).Findings.WithCode("PB0273");

        Assert.That(behind.Location!.Source, Does.StartWith(stale));
    }

    [Test]
    public void A_fresh_profile_does_not_hide_a_stale_one()
    {
        string image = Write(BootFiles.Uki(
            BootFiles.Linux, (".ucode", BootFiles.New), BootFiles.Text(".profile", "ID=main"),
            BootFiles.Text(".profile", "ID=rescue"), (".ucode", BootFiles.Old)));

        Assert.That(Against(Write(Skylake), image).Findings.WithCode("PB0273").Location!.Source, Does.EndWith("(profile 1)"));
    }

    [Test]
    public void A_successor_elsewhere_in_flash_does_not_hide_a_known_bad_revision() => Assert.That(
        VerificationReport.Of(Write(TopSwap(Intel(0x806c1, 0x68), Intel(0x806c1, 0x88)))).Findings.Labels(),
        Is.EqualTo(["warning PB0275"]));

    [Test]
    public void A_processor_that_the_release_lacks_is_a_warning() =>
        Assert.That(Against(Write(Skylake), Write(Skylake, Coffee)).Findings.Labels(), Is.EqualTo(["warning PB0274"]));

    [Test]
    public void Each_side_of_the_signing_cutoff_must_be_current()
    {
        Patch above = Amd(0xa00f11, 0x0a0011de);
        string release = Write(Milan, above);

        Assert.That(Against(release, release).Passes(), Is.True);
        Assert.That(Against(release, Write(Milan)).Passes(), Is.False);
        Assert.That(Against(release, Write(Amd(0xa00f11, 0x0a0011d1), above)).Passes(), Is.False);
    }

    [Test]
    public void Nothing_is_current_against_a_damaged_release() => Assert.That(
        Refusal(() => Against(Write([.. Older.Raw(), .. Skylake.Raw()[..^1], 0]), Write(Older))).Code, Is.EqualTo("PB0103"));

    [Test]
    public void A_region_with_slots_suits_firmware_and_no_kernel()
    {
        Export(ExportFormat.Bin, [Write(Skylake, Coffee)], slotSize: 8192);
        byte[] region = File.ReadAllBytes(folder.PathOf("out"));

        Assert.That(region, Has.Length.EqualTo(16384));
        Assert.That(region[8192..], Is.EqualTo([.. Coffee.Raw(), .. Enumerable.Repeat((byte)0xFF, 8192 - Coffee.Size)]));
        Assert.That(For(Consumer.Firmware, region), Is.Empty);
        Assert.That(For(Consumer.Linux, region), Is.EqualTo("PB0106"));
    }

    [Test]
    public void Firmware_walks_a_region_from_its_start_in_whole_KiB()
    {
        byte[] odd = [.. Intel(0x50653, 0x01000191).Raw(), .. new byte[16]];
        Dwords.Write(odd, IntelHeader.DataSizeOffset, (uint)odd.Length - IntelHeader.Size);
        Dwords.Write(odd, IntelHeader.TotalSizeOffset, (uint)odd.Length);
        Dwords.Write(odd, IntelHeader.ChecksumOffset, Dwords.Read(odd, IntelHeader.ChecksumOffset) - Dwords.Sum(odd));
        Finding[] misses = [.. Verify(Consumer.Firmware, [.. odd, .. Skylake.Raw()]).Where(miss => miss.Code == "PB0270")];

        Assert.That(misses, Has.Length.EqualTo(2));
        Assert.That(misses[0].Cause, Does.Contain("not whole KiB"));
        Assert.That(misses[1].Cause, Does.Contain("steps of 1 KiB"));
        Assert.That(For(Consumer.Firmware, [.. new byte[16], .. Skylake.Raw()]), Is.EqualTo("PB0270"));
        Assert.That(For(Consumer.Firmware, [.. new byte[1024], .. Skylake.Raw()]), Is.Empty);
        Assert.That(For(Consumer.Firmware, FlashBuilder.BuildVolumeAround([.. odd, .. Skylake.Raw()])), Does.Contain("PB0270"));
        Assert.That(For(Consumer.Linux, [.. odd, .. Skylake.Raw()]), Is.Empty);
    }

    [TestCase(Consumer.Linux, "PB0230")]
    [TestCase(Consumer.Xen, "PB0243")]
    [TestCase(Consumer.Firmware, "")]
    public void Only_firmware_takes_an_AMD_patch_without_a_container(Consumer consumer, string codes)
    {
        Assert.That(For(consumer, Milan.Raw()), Is.EqualTo(codes));
        Assert.That(For(consumer, Bundle.Build([Milan])), Is.Empty);
    }

    [Test]
    public void A_file_that_the_reader_cannot_take_does_not_pass_in_silence()
    {
        var both = new VerificationOptions { For = Consumer.Xen, Kernel = KernelBuild.OfLinux("6.1.0") };

        Assert.That(For(Consumer.Firmware, BootFiles.New), Is.EqualTo("PB0271"));
        Assert.That(For(Consumer.Xen, FlashBuilder.BuildImage([Skylake])), Is.EqualTo("PB0271"));
        Assert.That(For(Consumer.Linux, BootFiles.Gzip(Skylake.Raw())), Is.EqualTo("PB0272"));
        Assert.That(For(Consumer.Xen, BootFiles.New), Is.Empty);
        Assert.That(Refusal(() => VerificationReport.Of([Write(Skylake)], both)).Code, Is.EqualTo("PB0271"));
    }

    // The bad revisions are those of the reports, and their neighbours those of Intel's release notes.
    [TestCase(0xa06a4u, 0x28u, 0x2au, 0x2bu)]
    [TestCase(0x806c1u, 0x60u, 0x68u, 0x88u)]
    [TestCase(0x50654u, 0x2000064u, 0x2000065u, 0x2006906u)]
    [TestCase(0x206d7u, 0x714u, 0x718u, 0x71au)]
    public void A_known_bad_revision_is_named_and_its_neighbours_are_not(uint signature, uint before, uint bad, uint after)
    {
        string file = Write(Intel(signature, bad));

        Assert.That(VerificationReport.Of(file).Findings.Labels(), Is.EqualTo(["warning PB0275"]));
        Assert.That(Export(ExportFormat.Cpio, [file]).Findings.Labels(), Is.EqualTo(["warning PB0275"]));
        Assert.That(VerificationReport.Of(Write(Intel(signature, before))).Findings, Is.Empty);
        Assert.That(VerificationReport.Of(Write(Intel(signature, bad), Intel(signature, after))).Findings, Is.Empty);
    }

    [Test]
    public void A_jump_that_no_revision_mends_is_only_a_note() =>
        Assert.That(VerificationReport.Of(Write(Intel(0xa06d1, 0x1000410))).Findings.Labels(), Is.EqualTo(["note PB0275"]));

    [Test]
    public void A_jump_in_another_platforms_series_of_revisions_is_no_concern() =>
        Assert.That(VerificationReport.Of(Write(Intel(0xa06d1, 0x0a000124, 0x20))).Findings, Is.Empty);

    [Test]
    public void A_row_that_covers_nothing_is_refused()
    {
        const string Row = "[[jumps]]\nsignatures = ['06-5e-03']\nto-at-least = 5\nto-below = 5\neffect = 'x'\nsource = 'y'";

        Assert.That(Refusal(() => UnsafeJump.Parse(Row, "f")).Location!.Line, Is.EqualTo(4));
    }

    [TestCase("06-5e-03:0xf0", "d6 3d", "")]
    [TestCase("0x506e3", "3d", "")]
    [TestCase("06-5e-03:ee", "f0 3d", "PB0280")]
    [TestCase("06-bf-02", "f0", "PB0281")]
    [TestCase("06-bf-02 06-97-02", "f0", "")]
    public void What_is_excluded_gives_way_to_the_next_newest(string excluded, string revisions, string codes)
    {
        Exclusion[] parsed = [.. excluded.Split(' ').Select(text => ValueSyntax.ParseExclusion(text)!.Value)];
        var filter = new PatchFilter { Excluded = parsed };

        ExportResult result = Export(ExportFormat.Cpio, [Write(Skylake, AlderLake), Write(Older)], filter);

        Assert.That(string.Join(' ', result.Patches.Select(patch => $"{patch.Revision:x}")), Is.EqualTo(revisions));
        Assert.That(result.Findings.Codes(), Is.EqualTo(codes));
    }

    [TestCase("intel-ucode/06-4f-01", "out", "")]
    [TestCase("intel-ucode/06-4f-01", "amd-ucode/", "PB0282")]
    [TestCase("intel-ucode/06-4f-01.initramfs", "out", "PB0283")]
    [TestCase("intel-ucode-with-caveats/06-4f-01", "out", "PB0283")]
    public void A_firmware_folder_that_would_mislead_a_kernel_is_a_warning(string input, string output, string codes)
    {
        string[] inputs = [folder.Write(input, Intel(0x406f1, 0x0b000040).Raw())];

        Assert.That(Exporter.Run(new(inputs, ExportFormat.Dir, folder.PathOf(output))).Findings.Codes(), Is.EqualTo(codes));
        Assert.That(Exporter.Run(new(inputs, ExportFormat.Cpio, folder.PathOf("early"))).Findings, Is.Empty);
    }

    /// <summary>1 MiB of flash with two boot blocks of 64 KiB, whose FITs list one patch each.</summary>
    private static byte[] TopSwap(Patch top, Patch second)
    {
        byte[] image = new byte[1 << 20];
        image.AsSpan().Fill(0xFF);
        foreach ((Patch patch, int offset, int end) in new[] { (top, 0x10000, 0x100000), (second, 0x50000, 0xF0000) })
        {
            patch.Bytes.Span.CopyTo(image.AsSpan(offset));
            FitTable.Build([0xFFF0_0000 + (ulong)offset]).CopyTo(image, end - 0x1000);
            Dwords.Write(image, end - FitTable.PointerDistance, 0xFFFF_F000);
        }

        return image;
    }

    private static VerificationReport Against(string release, params string[] inputs) =>
        VerificationReport.Of(inputs, new VerificationOptions { Against = [release] });

    private string Write(params Patch[] patches) => Write(Bundle.Build(patches));

    private string Write(byte[] bytes) => folder.Write($"file{files++}", bytes);

    private IReadOnlyList<Finding> Verify(Consumer consumer, byte[] bytes) =>
        VerificationReport.Of([Write(bytes)], new VerificationOptions { For = consumer }).Findings;

    private string For(Consumer consumer, byte[] bytes) => Verify(consumer, bytes).Codes();

    private ExportResult Export(ExportFormat format, string[] inputs, PatchFilter? filter = null, int? slotSize = null) =>
        Exporter.Run(new(inputs, format, folder.PathOf("out")) { Filter = filter ?? new(), SlotSize = slotSize });
}
