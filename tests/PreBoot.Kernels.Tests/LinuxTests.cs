using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

public class LinuxTests
{
    private const string Skylake2025 = "intel/20251111/intel-ucode/06-5e-03";
    private const string Community = "amd/community/microcode_amd_fam19h.bin";

    /// <summary>Each case was seen with Debian's Linux 6.12.</summary>
    [TestCase(0x506e3u, 0xc2u, IntelPath, "", Skylake2025, 0, 0xf0u, new[] { 0, 2 }, "")]
    [TestCase(0x506e3u, 0xc2u, IntelPath, "", Skylake2025, 16,
        0xc2u, new int[0], "16 stray bytes follow the last patch (offset 0x1ac00)")]
    [TestCase(0x506e3u, 0xc2u, "./" + IntelPath, "", Skylake2025, 0, 0xc2u, new int[0], "path must be exactly")]
    [TestCase(0xa00f11u, 0x0a0011dbu, AmdPath, "", Community, 0, 0x0a0011dfu, new[] { 0, 1, 2, 3 }, "")]
    [TestCase(0xa00f11u, 0x0a0011d9u, AmdPath, "", Community, 0,
        0x0a0011d9u, new int[0], "Patches above 0x0a0011da are signed in a new way")]
    [TestCase(0xa00f11u, 0x0a0011d1u, AmdPath, "README\n", "amd/linux-firmware/microcode_amd_fam19h.bin", 0,
        0x0a0011d1u, new int[0], "7 stray bytes")]
    public void The_model_does_what_the_real_kernel_did(
        uint signature, uint revision, string path, string before, string file, int zerosAfter,
        uint final, int[] writers, string cause)
    {
        byte[] content =
            [.. before.Select(letter => (byte)letter), .. File.ReadAllBytes(Corpus.PathOf(file)), .. new byte[zerosAfter]];

        BootSession session = Start(new LinuxSetup { Initrd = Archive(path, content) }, Machine(signature, revision));

        Assert.That(session.Revisions, Has.All.EqualTo(final));
        Assert.That(session.Writers, Is.EqualTo(writers));
        Assert.That(
            session.Report().Failures.Select(finding => finding.Cause),
            cause == "" ? Is.Empty : Is.Not.Empty.And.All.Contains(cause));
    }

    [Test]
    public void Archives_are_searched_past_trailers_and_the_first_name_with_the_right_start_wins()
    {
        BootFile initrd = Joined(
            [
                Archive("etc/motd", [1]).Bytes,
                Archive($"{IntelPath}.old", Skylake(0xe0).Bytes.ToArray()).Bytes,
                Archive(Skylake(0xf0)).Bytes,
            ]);

        BootSession session = Start(new LinuxSetup { Initrd = initrd });

        Assert.That(session.Revisions, Has.All.EqualTo(0xe0));
        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("only the first such file"));
    }

    [Test]
    public void A_patch_behind_a_compressed_archive_is_an_error_even_if_it_is_not_newer()
    {
        BootFile initrd = Joined([Gzipped(Archive("init", [1])), Archive(Skylake(0xc2)).Bytes]);

        Assert.That(
            Start(new LinuxSetup { Initrd = initrd }).Report().Failures.Single().Cause,
            Does.Contain("after the gzip data"));
    }

    [Test]
    public void One_damaged_patch_for_another_processor_discards_the_whole_file()
    {
        byte[] content = [.. Skylake(0xf0).Bytes.Span, .. new SyntheticPatch(0x50654, 1).ToIntel().Bytes.Span];
        content[^1]++;

        BootSession session = Start(new LinuxSetup { Initrd = Archive(IntelPath, content) });

        Assert.That((session.Writers.Length, session.Findings.Codes()), Is.EqualTo((0, "PB0103 PB0411 PB0512")));
    }

    [Test]
    public void Built_in_firmware_hides_a_newer_initrd()
    {
        byte[] builtin = BuiltinFirmware.BuildObject([new NamedFile("intel-ucode/06-5e-03", [Skylake(0xd0)])]);

        BootSession session = Start(new LinuxSetup { Initrd = Archive(Skylake(0xf0)), Builtin = new BootFile("fw.o", builtin) });

        Assert.That(session.Revisions, Has.All.EqualTo(0xd0));
        Assert.That(session.Report().Failures.Single().Cause, Does.Contain("hidden by built-in firmware"));
    }

    [TestCase("quiet dis_ucode_ldr", 0u, "dis_ucode_ldr")]
    [TestCase("", 1u << 31, "hypervisor")]
    public void The_loader_can_be_off(string commandLine, uint features, string cause)
    {
        MachineSpec machine =
            Machine() with { Packages = [Machine().Packages[0] with { CpuidLeaves = [new(1, 0, new(0, 0, features, 0))] }] };

        BootSession session = Start(new LinuxSetup { Initrd = Archive(Skylake(0xf0)), CommandLine = commandLine }, machine);

        Assert.That(session.Report().Failures.Single().Cause, Does.Contain(cause));
    }

    [Test]
    public void APs_get_nothing_unless_the_BSP_was_updated()
    {
        MachineSpec machine = Machine() with { Packages = [Machine(revision: 0xf0).Packages[0], Machine().Packages[0]] };

        BootSession session = Start(new LinuxSetup { Initrd = Archive(Skylake(0xf0)) }, machine);

        Assert.That(session.Writers, Is.Empty);
        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("only if it has updated the boot processor"));
    }

    [Test]
    public void APs_of_another_stepping_get_the_BSPs_patch_and_refuse_it()
    {
        MachineSpec machine = Machine() with { Packages = [Machine().Packages[0], Machine(0x506e4).Packages[0]] };

        BootSession session =
            Start(new LinuxSetup { Initrd = Archive(Skylake(0xf0), new SyntheticPatch(0x506e4, 0xf0).ToIntel()) }, machine);

        Assert.That(session.Revisions.Distinct(), Is.EqualTo(new[] { 0xf0, 0xc2 }));
        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("chooses one patch"));
    }

    [Test]
    public void On_AMD_only_the_first_container_with_a_match_counts()
    {
        byte[] content =
        [
            .. AmdContainer.Build([new SyntheticPatch(0xa00f12, 0x0a001250).ToAmd()]),
            .. AmdContainer.Build([Milan(0xdd)]),
            .. AmdContainer.Build([Milan(0xdf)]),
        ];

        BootSession session = Start(new LinuxSetup { Initrd = Archive(AmdPath, content) }, Machine(0xa00f11, 0x0a0011db));

        Assert.That(session.Revisions, Has.All.EqualTo(0x0a0011dd));
        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("first container"));
    }

    /// <summary>Seen with Debian's Linux 6.12 and Xen 4.17.</summary>
    [Test]
    public void Neither_kernel_takes_an_empty_platform_mask([Values] bool isXen)
    {
        KernelSetup kernel = isXen ? new XenSetup() : new LinuxSetup();

        BootSession session =
            Start(kernel with { Initrd = Archive(new SyntheticPatch(0x506e3, 0xf0) { PlatformMask = 0 }.ToIntel()) });

        Assert.That(session.Writers, Is.Empty);
        Assert.That(session.Report().Failures.Single().Cause, Does.Contain("platform mask is 0"));
    }

    /// <summary>Seen with Debian's Linux 6.12.</summary>
    [Test]
    public void On_AMD_another_stepping_gets_its_own_patch_from_the_same_container()
    {
        MachineSpec first = Machine(0xa00f11, 0x0a0011dc), second = Machine(0xa00f12, 0x0a001244);
        BootFile initrd = Archive(Milan(0xe0), new SyntheticPatch(0xa00f12, 0x0a001250).ToAmd());

        BootSession session =
            Start(new LinuxSetup { Initrd = initrd }, first with { Packages = [.. first.Packages, .. second.Packages] });

        Assert.That(session.Revisions.Distinct(), Is.EqualTo(new[] { 0x0a0011e0, 0x0a001250 }));
    }

    [TestCase("", 0x0a0011d1u)]
    [TestCase("microcode.amd_sha_check=off", 0x0a0011d5u)]
    public void Below_the_cutoff_an_unlisted_patch_is_refused(string commandLine, uint final) => Assert.That(
        Start(
            new LinuxSetup { Initrd = Archive(Milan(0xd5)), CommandLine = commandLine }, Machine(0xa00f11, 0x0a0011d1)).Revisions,
        Has.All.EqualTo(final));

    [Test]
    public void A_plain_cpio_leaves_the_patch_misaligned_which_is_a_warning()
    {
        using var folder = new TempFolder();
        folder.Write(IntelPath, Skylake(0xf0).Bytes.Span);
        Tool cpio = Tool.Require("cpio", "cpio") with
        {
            WorkingDirectory = folder.Root,
            Input = System.Text.Encoding.ASCII.GetBytes(IntelPath),
        };

        BootSession session =
            Start(new LinuxSetup { Initrd = new BootFile("initrd.img", cpio.Succeed("-o", "-H", "newc").Bytes) });

        Assert.That((session.Revisions.Min(), session.Findings.Codes()), Is.EqualTo((0xf0u, "PB0604")));
    }

    [Test]
    public void An_initrd_without_microcode_is_a_warning() =>
        Assert.That(
            Start(new LinuxSetup { Initrd = new BootFile("initrd.img", Gzipped(Archive("init", [1]))) }).Findings.Codes(),
            Is.EqualTo("PB0405 PB0513"));

    [Test]
    public void The_cache_of_either_kernel_serves_hot_plug_and_resume_after_the_initrd_is_gone([Values] bool isXen)
    {
        KernelSetup kernel = isXen ? new XenSetup() : new LinuxSetup();

        BootSession session = Start(kernel with { Initrd = Archive(Skylake(0xf0)) })
            .Apply(new HotAdd(Machine().Packages[0]), new DisableAp(2), new DisableAp(3), new S3Resume(), new EnableAp(3));

        Assert.That(
            session.Machine.Memory.Map.Single(region => region.Owner.StartsWith("initrd.img", StringComparison.Ordinal)).IsFreed);
        Assert.That(session.Revisions, Has.Length.EqualTo(8).And.All.EqualTo(0xf0));
        Assert.That(session.Findings, Is.Empty);
    }
}
