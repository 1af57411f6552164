using PreBoot.Images;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

public class XenTests
{
    private static readonly XenSetup Everything = new()
    {
        Initrd = Archive(Skylake(0xd1)),
        Modules = [new BootFile("raw.bin", Skylake(0xd2).Bytes), Archive(Skylake(0xd3)) with { Name = "last.cpio" }],
        Builtin = new BootFile("ucode.o", BuiltinUcode.BuildObject([Skylake(0xdb)])),
    };

    [TestCase(null, 0xd1)]
    [TestCase("ucode=scan", 0xd1)]
    [TestCase("ucode=scan=yes,nmi=0", 0xd1)]
    [TestCase("ucode=2", 0xd2)]
    [TestCase("ucode=-1", 0xd3)]
    [TestCase("ucode=scan,-2", 0xd2)]
    [TestCase("ucode=2 ucode=scan", 0xd1)]
    [TestCase("console=com1", 0xdb)]
    [TestCase("ucode=no-scan", 0xdb)]
    [TestCase("ucode=builtin=0", 0xc2)]
    [TestCase("ucode=4,no-builtin", 0xc2)]
    public void The_command_line_picks_the_source(string? commandLine, int final) =>
        Assert.That(Start(Everything with { CommandLine = commandLine }).Revisions, Has.All.EqualTo(final));

    [Test]
    public void The_EFI_configuration_overrides_the_command_line()
    {
        BootSession session =
            Start(Everything with { CommandLine = "ucode=scan", EfiMicrocode = new BootFile("efi.bin", Skylake(0xd0).Bytes) });

        Assert.That(session.Revisions, Has.All.EqualTo(0xd0));
        Assert.That(
            session.Report().Failures.Select(finding => finding.Cause),
            Has.Exactly(4).Items.And.All.Contains("EFI configuration"));
    }

    [TestCase("", "PB0512")]
    [TestCase("ucode=scna", "PB0403 PB0512")]
    [TestCase("ucode=-2", "PB0404 PB0512")]
    public void A_module_that_Xen_is_not_told_to_read_is_named(string commandLine, string codes)
    {
        BootSession session = Start(new XenSetup { Initrd = Archive(Skylake(0xf0)), CommandLine = commandLine });

        Assert.That(session.Findings.Codes(), Is.EqualTo(codes));
        Assert.That(session.Findings.WithCode("PB0512").Remedy, Does.Contain("ucode=scan"));
    }

    [Test]
    public void Unlike_Linux_it_keeps_a_match_from_before_stray_bytes()
    {
        BootSession session = Start(new XenSetup { Initrd = Archive(IntelPath, [.. Skylake(0xf0).Bytes.Span, .. new byte[16]]) });

        Assert.That(
            (session.Revisions.Min(), session.Findings.Codes(), session.Report().Ok),
            Is.EqualTo((0xf0u, "PB0413", true)));
    }

    [Test]
    public void A_pre_production_revision_always_applies() =>
        Assert.That(
            Start(new XenSetup { Initrd = Archive(Skylake(0xf0), Skylake(0x8000_0001)) }).Revisions,
            Has.All.EqualTo(0x8000_0001));

    [Test]
    public void On_AMD_every_thread_loads_unless_the_minimum_revision_forbids_it()
    {
        BootSession allowed = Start(new XenSetup { Initrd = Archive(Milan(0xdf, minimum: 0xdb)) }, Machine(0xa00f11, 0x0a0011db));
        BootSession refused = Start(new XenSetup { Initrd = Archive(Milan(0xdf, minimum: 0xdc)) }, Machine(0xa00f11, 0x0a0011db));

        Assert.That(allowed.Writers, Is.EqualTo(new[] { 0, 1, 2, 3 }));
        Assert.That(refused.Report().Failures.Single().Cause, Does.Contain("minimum revision, 0x0a0011dc"));
    }
}
