using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Packaging.Tests;

/// <summary>The expectations are those of the UKI specification (UAPI.5) and of systemd-stub(7).</summary>
public class UnifiedImageTests
{
    private static readonly byte[] TwoProfiles = Uki(
        Linux, (".ucode", New), (".initrd", Root), Text(".profile", "ID=main"),
        Text(".profile", "ID=rescue"), Text(".cmdline", "dis_ucode_ldr"));

    [TestCase("ro dis_ucode_ldr")]
    [TestCase("ro\ndis_ucode_ldr\n\0")]
    public void The_command_line_of_an_image_counts(string commandLine)
    {
        byte[] image = Uki(Linux, Text(".cmdline", commandLine), (".ucode", New), (".initrd", Root));

        Assert.That(BootLinux(image).Revision, Is.EqualTo(0xc2));
        Assert.That(BootOn(new LinuxSetup { CommandLine = "quiet" }, image).Revision, Is.EqualTo(0xf0));
        Assert.That(Verify(image).Single(), Has.Property("Code").EqualTo("PB0243").And.Property("Cause").Contains("dis_ucode"));
    }

    [Test]
    public void An_addon_comes_before_the_image_and_a_later_addon_before_an_earlier_one()
    {
        byte[] image = Uki(Linux, (".ucode", Old), (".initrd", Compress("gzip", Root)));

        Assert.That(BootLinux(image, Uki((".ucode", New))).Revision, Is.EqualTo(0xf0));
        Assert.That(BootLinux(image, Uki((".ucode", New)), Uki((".ucode", Old))).Revision, Is.EqualTo(0xd6));
        Assert.That(BootLinux(Uki((".initrd", New)), image).Revision, Is.EqualTo(0xd6));
    }

    [Test]
    public void An_addons_command_line_is_appended_even_to_the_boot_loaders() => Assert.That(
        BootOn(new LinuxSetup { CommandLine = "quiet" }, Uki(Linux, (".ucode", New)), Uki(Text(".cmdline", "dis_ucode_ldr")))
            .Revision,
        Is.EqualTo(0xc2));

    [TestCase("6.12", 0xf0)]
    [TestCase("6.1", 0xd6)]
    public void An_addon_for_another_kernel_is_skipped(string release, int revision)
    {
        byte[] image = Uki(Linux, Text(".uname", "6.12"), (".ucode", Old));

        Assert.That(BootLinux(image, Uki(Text(".uname", release), (".ucode", New))).Revision, Is.EqualTo(revision));
    }

    [Test]
    public void Files_beside_an_image_are_joined_in_their_order()
    {
        Assert.That(BootLinux(Uki(Linux, (".initrd", Root)), New).Revision, Is.EqualTo(0xf0));
        Assert.That(BootLinux(New, Uki(Linux, (".ucode", Old))).Revision, Is.EqualTo(0xf0));
        Assert.That(BootLinux(Uki(Linux, (".initrd", Compress("gzip", Root))), New).Ok, Is.False);
    }

    [Test]
    public void The_ucode_section_comes_first_wherever_it_lies() =>
        Assert.That(BootLinux(Uki(Linux, (".initrd", Compress("gzip", Root)), (".ucode", New))).Revision, Is.EqualTo(0xf0));

    [Test]
    public void The_first_profile_overrides_the_base()
    {
        byte[] image = Uki(Linux, (".initrd", [.. New, .. Root]), Text(".profile", "ID=main"), (".initrd", Root));

        Assert.That(BootLinux(image).Revision, Is.EqualTo(0xc2));
        Assert.That(Verify(image).Labels(), Is.EqualTo(new[] { "error PB0230" }));
    }

    [Test]
    public void An_empty_section_of_a_profile_hides_that_of_the_base()
    {
        byte[] noUcode = Uki(Linux, (".ucode", New), (".initrd", Root), Text(".profile", "ID=main"), (".ucode", []));
        byte[] noLine = Uki(Linux, (".ucode", New), Text(".cmdline", "dis_ucode_ldr"), Text(".profile", "a"), (".cmdline", []));

        Assert.That((BootLinux(noUcode).Revision, BootLinux(noLine).Revision), Is.EqualTo((0xc2, 0xf0)));
        Assert.That(Verify(noUcode).Labels(), Is.EqualTo(new[] { "error PB0230" }));
        Assert.That(Verify(noLine), Is.Empty);
    }

    [Test]
    public void Addons_that_are_named_with_an_image_are_verified_with_it()
    {
        byte[] image = Uki(Linux, (".ucode", New), (".initrd", Root));

        Assert.That(Verify(image, Uki((".ucode", Old))).Labels(), Is.EqualTo(new[] { "error PB0230" }));
        Assert.That(Verify(Uki(Text(".cmdline", "dis_ucode_ldr")), image).Labels(), Is.EqualTo(new[] { "error PB0243" }));
        Assert.That(Verify(Uki(Linux, (".initrd", Root)), Old, Uki((".ucode", New))).Labels(), Is.Empty);
        Assert.That(Verify(image, image, Uki((".ucode", Old))).Labels(), Is.Empty);
    }

    [Test]
    public void Verifying_says_that_it_did_not_boot_a_compressed_image() => Assert.That(
        Verify(Gzip(Uki(Linux, Text(".cmdline", "dis_ucode_ldr"), (".ucode", New)))).Labels(),
        Is.EqualTo(new[] { "warning PB0227" }));

    [Test]
    public void Verifying_warns_of_microcode_that_only_a_further_profile_has()
    {
        Assert.That(VerifyProfiles(Root, New), Is.EqualTo(new[] { "warning PB0230" }));
        Assert.That(VerifyProfiles(Old, New), Is.EqualTo(new[] { "warning PB0230" }));
        Assert.That(VerifyProfiles(New, Old), Is.Empty);

        static IEnumerable<string> VerifyProfiles(byte[] first, byte[] second) =>
            Verify(Uki(Linux, (".initrd", first), Text(".profile", "a"), Text(".profile", "b"), (".initrd", second))).Labels();
    }

    [Test]
    public void A_further_profile_boots_only_if_asked_for_and_verifying_warns_of_it()
    {
        Assert.That(BootLinux(TwoProfiles).Revision, Is.EqualTo(0xf0));
        Assert.That(BootOn(new LinuxSetup { CommandLine = "@1" }, TwoProfiles).Revision, Is.EqualTo(0xc2));
        Assert.That(Refusal(() => BootOn(new LinuxSetup { CommandLine = "@2 ro" }, TwoProfiles)).Code, Is.EqualTo("PB0235"));
        Assert.That(Verify(TwoProfiles).Labels(), Is.EqualTo(new[] { "warning PB0243" }));
    }

    [TestCase("252.39-1~deb12u1", 0xc2, 0xc2)]
    [TestCase("v256.7-1.fc41", 0xd6, 0xd6)]
    [TestCase("257~rc1", 0xd6, 0xf0)]
    public void A_stub_does_only_what_its_version_can(string version, int alone, int withAddon)
    {
        byte[] image = Uki(Linux, (".ucode", Old), (".initrd", Root), Stub(version));

        Assert.That(BootLinux(image).Revision, Is.EqualTo(alone));
        Assert.That(BootLinux(image, Uki((".ucode", New))).Revision, Is.EqualTo(withAddon));
        Assert.That(Verify(image).Labels(), Is.EqualTo(alone == 0xc2 ? ["error PB0230"] : Array.Empty<string>()));
    }

    [Test]
    public void An_old_stub_does_no_harm_if_the_initrd_has_the_microcode_too() => Assert.That(
        Verify(Uki(Stub("252"), Linux, (".ucode", New), (".initrd", New))).Labels(), Is.EqualTo(new[] { "note PB0232" }));

    [Test]
    public void Xen_does_not_unwrap_an_image()
    {
        BootReport report = BootOn(new XenSetup(), Uki(Linux, (".ucode", New)));

        Assert.That((report.Revision, report.Ok), Is.EqualTo((0xc2, false)));
    }

    [Test]
    public void Two_kernels_are_refused() =>
        Assert.That(Refusal(() => BootLinux(TwoProfiles, TwoProfiles)).Code, Is.EqualTo("PB0234"));

    [Test]
    public void An_image_that_is_cut_short_neither_verifies_nor_boots()
    {
        byte[] cut = Uki((".ucode", New), (".linux", Noise(9000)))[..^5000];

        Assert.That(Verify(cut).Labels(), Is.EqualTo(new[] { "error PB0220" }));
        Assert.That(Refusal(() => BootLinux(cut)).Code, Is.EqualTo("PB0220"));
    }

    [Test]
    public void What_is_handed_over_can_be_written_out()
    {
        var reading = BootReading.Read(
            [BootInput.Of("uki", Uki((".initrd", [1, 2, 3]), (".linux", [9, 8]), (".ucode", New))), BootInput.Of("more", Root)]);
        using var initrd = new MemoryStream();

        reading.HandOver().WriteInitrd(initrd);

        Assert.That(initrd.ToArray(), Is.EqualTo((byte[])[.. New, 1, 2, 3, 0, .. Root]));
        Assert.That(reading.Image!.ReadKernel(profile: 0)!.Value.ToArray(), Is.EqualTo(new byte[] { 9, 8 }));
    }

    [Test]
    public void Files_that_were_loaded_boot_like_files_that_are_streamed()
    {
        using var folder = new TempFolder();
        var initrd = BootFile.Load(folder.Write("a", Uki(Linux, (".ucode", Old))), folder.Write("b", Uki((".ucode", New))));

        Assert.That(Run(initrd), Is.EqualTo(0xf0));
        Assert.That(Run(initrd with { Bytes = Old }), Is.EqualTo(0xd6));

        static uint Run(BootFile file) => new Boot(Skylakes()) { Kernel = new LinuxSetup { Initrd = file } }.Run().Revision;
    }

    /// <summary>All findings but the note that these images' one-byte kernel is unknown.</summary>
    private static List<Finding> Verify(params byte[][] files)
    {
        using var folder = new TempFolder();
        var report = VerificationReport.Of([.. files.Select((file, index) => folder.Write($"{index}", file))]);
        return [.. report.Findings.Where(finding => finding.Code != FindingCode.KernelNotIdentified)];
    }
}
