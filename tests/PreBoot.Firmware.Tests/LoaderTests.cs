using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

public class LoaderTests
{
    private static readonly Boot Desktop = new("desktop");

    [Test]
    public void Every_matching_patch_is_shadowed_in_flash_order_and_the_newest_loads_on_first_threads()
    {
        Patch[] flash =
            [Skylake(0xe0), Skylake(0xf8, mask: 0xfd), Skylake(0xf0), new SyntheticPatch(0x506e4, 0xff).ToIntel(), Skylake(0x10)];

        BootSession session = (Desktop with { Microcode = PatchSet.Of(flash) }).Start();
        BootReport report = session.Report();

        Assert.That(report.Shadow.Patches, Is.EqualTo(new[] { flash[0], flash[2], flash[4] }));
        Assert.That(
            session.Machine.Memory.Read(report.Shadow.Address, report.Shadow.Size).ToArray(),
            Is.EqualTo(BytesOf(flash[0], flash[2], flash[4])));
        Assert.That(
            session.Machine.Loads.Select(load => (load.Processor, load.Patch!.Revision)),
            Is.EqualTo(new[] { (0, 0xf0u), (2, 0xf0u) }));
        Assert.That(session.FirmwareState.FindHob<MicrocodePatchHob>()!.PatchOffsets, Has.Count.EqualTo(4).And.All.EqualTo(2048));
        Assert.That(report.Findings.Codes(Severity.Note), Is.EqualTo("PB0520 PB0521"));
    }

    [Test]
    public void A_processor_without_a_patch_has_all_ones_in_the_HOB_and_a_warning()
    {
        BootSession session = (Desktop with { Microcode = PatchSet.Empty }).Start();

        Assert.That(
            session.FirmwareState.FindHob<MicrocodePatchHob>()!.PatchOffsets,
            Has.Count.EqualTo(4).And.All.EqualTo(ulong.MaxValue));
        Assert.That((session.Report().Ok, session.Report().Findings.Codes()), Is.EqualTo((true, "PB0513")));
    }

    [Test]
    public void A_patch_damaged_in_flash_is_shadowed_and_caught_and_the_older_one_loads()
    {
        Boot boot = Desktop with { Microcode = PatchSet.Of(Skylake(0xf0), Skylake(0xe0)) };

        BootReport report = boot.With(new FlashFault(100)).Run();

        Assert.That(report.Shadow.Patches, Has.Count.EqualTo(2));
        Assert.That(report.Groups.Single().RevisionAfter, Is.EqualTo(0xe0));
        Assert.That(report.Findings.Codes(), Is.EqualTo("PB0501 PB0512"));
        Assert.That(report.Findings.WithCode("PB0512").Cause, Is.EqualTo("Its copy in flash is damaged."));
    }

    [Test]
    public void Without_memory_for_the_shadow_patches_load_from_flash()
    {
        BootSession session = Desktop.With(new AllocationFault { Owner = "shadow" }).Start();

        Assert.That(session.Report().Findings.Codes(), Is.EqualTo("PB0503"));
        Assert.That(session.Machine.Loads.Select(load => load.Address), Has.Exactly(2).GreaterThan(0xFF00_0000));
    }

    [TestCase(Scope.Thread, 32)]
    [TestCase(Scope.Core, 16)]
    [TestCase(Scope.Package, 2)]
    [TestCase(Scope.Platform, 1)]
    public void Each_update_engine_is_loaded_once(Scope scope, int loads)
    {
        var package = new PackageSpec(0x50654, 0x02000043, 8, 2);
        BootSession session = new Boot(new MachineSpec("test", Vendor.Intel, [package, package]) { UpdateScope = scope }).Start();

        Assert.That(session.Machine.Loads, Has.Count.EqualTo(loads));
        Assert.That(session.Report().Findings, Is.Empty);
    }

    [TestCase(ProcessorFaultKind.Hangs, "PB0502", "updated updated timed-out updated")]
    [TestCase(ProcessorFaultKind.NeverWakes, "PB0502", "updated updated timed-out updated")]
    [TestCase(ProcessorFaultKind.HangsInLoad, "PB0502 PB0511 PB0512", "updated updated timed-out missed")]
    [TestCase(ProcessorFaultKind.RefusesPatch, "PB0510 PB0511 PB0512", "updated updated rejected missed")]
    public void A_faulty_processor_is_named_and_harms_no_other_core(ProcessorFaultKind fault, string codes, string outcomes)
    {
        BootReport report = Desktop.With(new ProcessorFault(fault, 2)).Run();

        Assert.That(report.Findings.Codes(), Is.EqualTo(codes));
        Assert.That(string.Join(' ', report.Processors.Select(cpu => cpu.Group.Outcome.Key)), Is.EqualTo(outcomes));
    }

    [Test]
    public void As_in_EDK_II_a_pre_production_revision_wins_and_the_check_says_so()
    {
        BootReport report = (Desktop with { Microcode = PatchSet.Of(Skylake(0xf0), Skylake(0x8000_0001)) }).Run();

        Assert.That(report.Groups.Single().RevisionAfter, Is.EqualTo(0x8000_0001));
        Assert.That(report.Findings.WithCode("PB0512").Cause, Does.Contain("pre-production"));
    }

    [Test]
    public void A_final_AMD_revision_is_left_alone()
    {
        var machine = new MachineSpec("test", Vendor.Amd, [new PackageSpec(0x100f80, 0x010000af, 2, 1)]);

        BootReport report = new Boot(machine) { Microcode = PatchSet.Of(new SyntheticPatch(0x100f80, 0x010000da).ToAmd()) }.Run();

        Assert.That((report.Groups.Single().RevisionAfter, report.Findings.Codes()), Is.EqualTo((0x010000afu, "PB0523")));
    }

    private static IntelPatch Skylake(uint revision, uint mask = 0x36) =>
        new SyntheticPatch(0x506e3, revision) { PlatformMask = mask }.ToIntel();

    private static byte[] BytesOf(params Patch[] patches) => [.. patches.SelectMany(patch => patch.Bytes.ToArray())];
}
