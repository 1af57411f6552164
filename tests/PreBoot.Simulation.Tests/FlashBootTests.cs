using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class FlashBootTests
{
    private static readonly Patch[] Patches =
        [new SyntheticPatch(0x506e3, 0xe0).ToIntel(), new SyntheticPatch(0x506e3, 0xf0).ToIntel()];

    [Test]
    public void The_first_core_loads_from_the_FIT_and_the_others_in_PEI()
    {
        BootReport report = BootFrom(Image()).Run();

        Assert.That(report.Stages, Is.EqualTo(new[] { "FIT", "PEI" }));
        Assert.That(
            report.Groups.Select(group => group.Revisions),
            Is.EqualTo(new[] { new uint?[] { 0xf0, 0xf0 }, [0xc2, 0xf0] }));
        Assert.That(report.Ok, report.ToString());
    }

    [Test]
    public void A_patch_that_a_stale_FIT_entry_no_longer_points_at_is_missed_and_both_are_named()
    {
        byte[] image = Image();
        image[FitTable.Locate(image)!.Value + (2 * FitTable.EntrySize)] += 0x10;

        BootReport report = BootFrom(image).Run();

        Assert.That(report.Groups.Select(group => group.RevisionAfter), Has.All.EqualTo(0xe0));
        Assert.That(report.Findings.WithCode("PB0512").Cause, Does.StartWith("No FIT entry points at it"));
        Assert.That(report.Failures.Select(finding => finding.Summary), Has.Some.Contains("FIT entry 2"));
    }

    [Test]
    public void When_nothing_in_the_FIT_matches_the_loader_searches_the_flash()
    {
        byte[] image = Image();
        int table = FitTable.Locate(image)!.Value;
        image[table + FitTable.EntrySize + 14] = image[table + (2 * FitTable.EntrySize) + 14] = FitEntry.UnusedType;

        BootSession session = BootFrom(image).Start();

        Assert.That(
            session.Machine.Loads.Select(load => (load.Stage, load.Patch!.Revision)),
            Has.Exactly(2).Items.And.All.EqualTo((Stage.Pei, 0xf0u)));
        Assert.That(session.Report().Shadow.Patches, Is.Empty);
    }

    [Test]
    public void A_processor_does_not_load_from_below_the_top_16_MiB_at_reset()
    {
        BootSession session = BootFrom(FlashBuilder.BuildImage(Patches, slotSize: 9 << 20)).Start();

        Assert.That(session.Machine.Loads.Select(load => load.Stage), Is.Not.Empty.And.All.EqualTo(Stage.Pei));
        Assert.That(session.Report().Failures.Codes(), Is.EqualTo("PB0908"));
    }

    [Test]
    public void Bare_AMD_patches_load_from_flash()
    {
        byte[] image = [.. Enumerable.Repeat((byte)0xFF, 1 << 16)];
        new SyntheticPatch(0xa00f11, 0x0a0011d5).ToAmd().Bytes.CopyTo(image.AsMemory(0x1100));

        Assert.That(BootFrom(image, "amd-server").Run().Groups.Single().RevisionAfter, Is.EqualTo(0x0a0011d5));
    }

    [Test]
    public void The_sibling_of_a_thread_that_loaded_from_the_FIT_is_not_left_behind([Values] Scope scope)
    {
        var boot = new Boot(MachineFile.Load("desktop").Spec with { UpdateScope = scope })
        {
            Flash = new BootFile("flash.rom", Image()),
        };

        BootSession session = boot.Start();

        Assert.That(session.Machine.Processors.Select(cpu => cpu.Revision), Has.All.EqualTo(0xf0));
        Assert.That(session.Apply(new S3Resume()).Machine.Processors.Select(cpu => cpu.Revision), Has.All.EqualTo(0xf0));
    }

    private static byte[] Image() => FlashBuilder.BuildImage(Patches);

    private static Boot BootFrom(byte[] image, string machine = "desktop") =>
        new(machine) { Flash = new BootFile("flash.rom", image) };
}
