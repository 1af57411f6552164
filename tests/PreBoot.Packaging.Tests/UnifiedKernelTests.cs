using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Packaging.Tests;

/// <summary>A PE file as the kernel that is modelled.</summary>
public class UnifiedKernelTests
{
    [Test]
    public void An_image_names_its_kernel_and_brings_its_initrd()
    {
        byte[] image = Uki((".linux", MadeUpKernel.Linux("6.1.100 (a@b)")), (".initrd", New));
        var build = KernelBuild.Read(new BootFile("uki.efi", image));

        BootReport report = new Boot(Skylakes()) { Kernel = build.ToSetup() }.Run();

        Assert.That((build.Release, build.File, report.Revision), Is.EqualTo(("6.1.100", "uki.efi", 0xf0u)));
    }

    [Test]
    public void The_kernel_in_an_image_counts_without_being_named()
    {
        byte[] image = Uki((".linux", WithoutIntelLoader("6.1.100")), (".initrd", New));

        BootReport streamed = BootLinux(image);
        BootReport held = new Boot(Skylakes()) { Kernel = new LinuxSetup { Initrd = new("uki.efi", image) } }.Run();

        Assert.That((streamed.Ok, streamed.Revision, held.Ok, held.Revision), Is.EqualTo((false, 0xc2u, false, 0xc2u)));
        Assert.That(Verify(image), Has.One.StartsWith("Error PB0243").And.One.StartsWith("Note PB0419 Linux 6.1.100"));
    }

    [Test]
    public async Task The_kernel_of_an_image_that_comes_through_a_pipe_counts_too()
    {
        using var folder = new TempFolder();
        string pipe = folder.PathOf("pipe");
        Tool.Require("mkfifo", "coreutils").Succeed(pipe);
        Task writing = Task.Run(() => File.WriteAllBytes(pipe, Uki((".linux", WithoutIntelLoader("6.1.100")), (".initrd", New))));

        var report = VerificationReport.Of(pipe);

        await writing;
        Assert.That(report.Findings.Select(finding => finding.Code), Is.EqualTo(["PB0419", "PB0243"]));
    }

    [Test]
    public void A_named_kernel_counts_for_more_than_that_in_the_image()
    {
        byte[] image = Uki((".linux", WithoutIntelLoader("6.1.100")), (".initrd", New));

        Assert.That(BootOn(new LinuxSetup { Build = KernelBuild.OfLinux("6.12.1") }, image).Revision, Is.EqualTo(0xf0));
    }

    [Test]
    public void Each_profile_boots_its_own_kernel()
    {
        byte[] image = Uki(
            (".linux", MadeUpKernel.Linux("6.1.100 (a@b)")), (".initrd", New),
            Text(".profile", "ID=usual"), Text(".profile", "ID=other"), (".linux", WithoutIntelLoader("6.1.50")));

        Assert.That(BootLinux(image).Revision, Is.EqualTo(0xf0));
        Assert.That(BootOn(new LinuxSetup { CommandLine = "@1" }, image).Revision, Is.EqualTo(0xc2));
        Assert.That(Verify(image), Has.None.StartsWith("Error").And.One.StartsWith("Warning PB0243 in profile @1, Linux 6.1.50"));
        Assert.That(Verify(image), Has.Exactly(2).StartsWith("Note PB0419"));
    }

    [Test]
    public void The_default_model_says_that_it_stands_in_for_an_unknown_kernel()
    {
        byte[] image = Uki(Linux, (".initrd", New));

        BootReport report = BootLinux(image);

        Assert.That(report.Revision, Is.EqualTo(0xf0));
        Assert.That(report.Findings.Select(finding => finding.Code), Has.Member("PB0422"));
        Assert.That(Verify(image), Is.EqualTo(["Note PB0422 the model of Linux 6.12.121 stands in for the image's kernel"]));
    }

    [Test]
    public void A_damaged_kernel_fails_its_image()
    {
        byte[] image = Uki((".linux", Gzip(MadeUpKernel.Linux("6.1.100 (a@b)"))[..^12]), (".initrd", New));

        Assert.That(Verify(image), Has.One.Items.And.One.StartsWith("Error PB0220"));
        Assert.That(Assert.Throws<PreBootException>(() => BootLinux(image)).Findings[^1].Code, Is.EqualTo("PB0220"));
    }

    [Test]
    public void A_kernel_that_cannot_be_examined_is_warned_of()
    {
        Assert.That(Verify(Uki((".linux", MadeUpKernel.Xen("4.19.2")), (".initrd", New))), Has.One.StartsWith("Warning PB0422"));
        Assert.That(Verify(Uki((".linux", [0x89, .. "LZO\0"u8]), (".initrd", New))), Has.One.StartsWith("Warning PB0422"));
    }

    [Test]
    public void The_kernel_around_built_in_microcode_counts_without_being_named([Values(null, Consumer.Linux)] Consumer? consumer)
    {
        byte[] kernel = MadeUpKernel.WithoutIntel(WithBuiltin("06-5e-03"));
        var setup = new LinuxSetup { Builtin = new("vmlinux", kernel) };

        Assert.That(new Boot(Skylakes()) { Kernel = setup }.Run().Revision, Is.EqualTo(0xc2));
        Assert.That(BootOn(setup, Uki(Linux, (".initrd", New))).Revision, Is.EqualTo(0xc2));
        Assert.That(Verify(kernel, consumer), Has.One.StartsWith("Error PB0243").And.One.StartsWith("Note PB0419 Linux 6.1.100"));
    }

    [Test]
    public void Microcode_in_the_kernel_of_an_image_is_verified_as_it_boots(
        [Values("06-5e-03", "06-5e-04")] string name,
        [Values] bool hasOtherPatch,
        [Values(null, Consumer.Linux)] Consumer? consumer)
    {
        byte[] initrd = hasOtherPatch ? EarlyArchive.Build([Intel(0x906e9, 0xf0)]) : Root;
        byte[] image = Uki((".linux", WithBuiltin(name)), (".initrd", initrd));
        bool loads = name == "06-5e-03";

        Assert.That(BootLinux(image).Ok, Is.EqualTo(loads));
        Assert.That(Verify(image, consumer), Has.Exactly(loads ? 0 : 1).StartsWith("Error"));
    }

    [Test]
    public void An_initrd_behind_an_image_is_to_go_into_it()
    {
        BootReport report = BootLinux(Uki(Linux, (".initrd", Gzip(Root))), New);

        Assert.That(report.Failures.Select(failure => failure.Remedy), Is.All.Contains("file0:.initrd").And.Not.Empty);
        Assert.That(BootLinux(Uki(Linux, (".initrd", [.. New, .. Gzip(Root)])), New).Ok);
    }

    [Test]
    public void A_unified_Xen_brings_its_microcode()
    {
        byte[] image =
            Uki((".text", MadeUpKernel.Xen("4.19.2")), (".kernel", [1]), (".ucode", Intel(0x506e3, 0xf0).Bytes.ToArray()));

        BootReport report = new Boot(Skylakes()) { Kernel = KernelBuild.Read(new BootFile("xen.efi", image)).ToSetup() }.Run();

        Assert.That(report.Revision, Is.EqualTo(0xf0));
    }

    private static byte[] WithoutIntelLoader(string release) => MadeUpKernel.WithoutIntel(MadeUpKernel.Linux($"{release} (a@b)"));

    private static byte[] WithBuiltin(string name) => MadeUpKernel.LinuxAfter(
        BuiltinFirmware.BuildObject([new NamedFile($"intel-ucode/{name}", [Intel(0x506e3, 0xf0)])]), "6.1.100 (a@b)");

    private static List<string> Verify(byte[] file, Consumer? consumer = null)
    {
        using var folder = new TempFolder();
        var report = VerificationReport.Of([folder.Write("file", file)], new VerificationOptions { For = consumer });
        return [.. report.Findings.Select(finding => $"{finding.Severity} {finding.Code} {finding.Summary}")];
    }
}
