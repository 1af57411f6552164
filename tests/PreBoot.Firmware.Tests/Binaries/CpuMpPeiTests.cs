using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>EDK II's own MP services and loader, as Debian builds them.</summary>
[TestFixture(32)]
[TestFixture(64)]
public class CpuMpPeiTests(int bits)
{
    private const uint Sample = 0x7e5700e3;

    private Boot Small => Debian.With(Probe.Machine, bits);

    [Test]
    public void It_updates_every_core_from_the_samples_and_the_report_names_it()
    {
        BootReport report = Small.Run();

        Assert.That(report.Findings, Is.Empty);
        Assert.That(
            report.Processors.Select(cpu => (cpu.Group.RevisionAfter, cpu.LoadedBy)), Is.All.EqualTo((Sample, "CpuMpPei")));
        Assert.That(report.Shadow.Patches.Single().Revision, Is.EqualTo(Sample));
        Assert.That(report.Phases.Select(phase => phase.Detail), Has.None.Contains(nameof(MpServicesModule)));
        Assert.That(report.ToJson(), Is.EqualTo(Small.Run().ToJson()));
    }

    // The revisions are those that iucode_tool lists. 0x90675 is only in the extended table of the patch for 0x90672.
    [TestCase(0x906e9u, 0xf8u, 0x906eau, 0xfau, 1)]
    [TestCase(0x90672u, 0x3du, 0x90675u, 0x3du, 0)]
    public void It_updates_mixed_steppings_from_a_real_release(
        uint first, uint firstRevision, uint second, uint secondRevision, int id)
    {
        PackageSpec Package(uint signature) => new(signature, 0x10, 2, 2) { PlatformId = id };
        var boot = new Boot(new MachineSpec("mixed", Vendor.Intel, [Package(first), Package(second)]))
        {
            Microcode = MicrocodeReader.Read([Corpus.NewerIntelRelease]),
        };

        BootReport report = Debian.With(boot, bits).Run();

        Assert.That(report.Ok, report.ToString());
        Assert.That(
            report.Processors.Select(cpu => cpu.Group.RevisionAfter),
            Is.EqualTo(Enumerable.Repeat(firstRevision, 4).Concat(Enumerable.Repeat(secondRevision, 4))));
    }

    [Test]
    public void What_the_FIT_has_loaded_is_not_put_down_to_it_before_or_after_a_resume()
    {
        byte[] image = FlashBuilder.BuildImage([new SyntheticPatch(0x506e3, 0xf0).ToIntel()]);
        Boot boot = Small with { Flash = new BootFile("flash.rom", image) };

        foreach (BootReport report in (BootReport[])[boot.Run(), boot.Then(new S3Resume()).Run()])
        {
            Assert.That(report.Processors.Select(cpu => cpu.LoadedBy),
                Is.EqualTo(new[] { "FIT", "FIT", "CpuMpPei", "CpuMpPei" }));
        }
    }

    [Test]
    public void It_passes_100_seeds() => Explore(100);

    [Test]
    [Explicit("Run it with --filter Category=Campaign.")]
    [Category("Campaign")]
    public void It_passes_2000_seeds() => Explore(2000);

    [Test]
    public void It_boots_1024_processors_once_its_PCD_allows_them()
    {
        var package = new PackageSpec(0x506e3, 0xc2, 64, 2) { PlatformId = 1 };
        Boot boot = Debian.With(new Boot(new MachineSpec("large", Vendor.Intel, [.. Enumerable.Repeat(package, 8)])), bits);

        IReadOnlyList<Finding> findings = boot.Run().Findings;
        Finding overrun = findings[0];
        BootReport report = boot.WithPcd(overrun.Remedy.Split("WithPcd(\"")[^1].Split('"')[0]).Run();

        Assert.That(
            (overrun.Code, overrun.Summary),
            Is.EqualTo(("PB1122", "CpuMpPei has room for 64 processors, and the machine has 1024")));
        Assert.That(findings.Select(finding => finding.Code), Is.Unique);
        Assert.That((report.Ok, report.Findings.Codes()), Is.EqualTo((true, "PB1124")), report.ToString());
        Assert.That(report.Processors.Count(cpu => cpu.Group.RevisionAfter == Sample), Is.EqualTo(1024));
    }

    [TestCase(64, false)]
    [TestCase(65, true)]
    public void One_processor_too_many_is_an_overrun(int cores, bool overruns)
    {
        var machine = new MachineSpec("edge", Vendor.Intel, [new(0x506e3, 0xc2, cores, 1) { PlatformId = 1 }]);

        BootReport report = Debian.With(new Boot(machine), bits).Run();

        Assert.That((report.Ok, report.Errors().Contains("PB1122")), Is.EqualTo((!overruns, overruns)), report.ToString());
    }

    [Test]
    public void Its_services_switch_the_BSP_in_forks_and_it_loads_again_on_resume()
    {
        BootSession booted = Small.Start();
        foreach (int processor in (int[])[1, 2, 3])
        {
            BootSession fork = booted.Fork(new Schedule((ulong)processor));
            long before = X86.Interpreter.Of(fork.Machine).Instructions;
            fork.Apply(new SwitchBsp(processor));
            Assert.That(X86.Interpreter.Of(fork.Machine).Instructions, Is.GreaterThan(before));

            BootReport report = fork.Fork().Apply(new S3Resume(), new SwitchBsp(0), new SwitchBsp(processor)).Report();

            Assert.That(report.Findings, Is.Empty);
            Assert.That(report.Processors.Single(cpu => cpu.IsBsp).Number, Is.EqualTo(processor));
            Assert.That(report.Processors.Select(cpu => cpu.Group.RevisionAfter), Is.All.EqualTo(Sample));
        }

        Assert.That(booted.Machine.Bsp.Number, Is.Zero);
    }

    [Test]
    public void Its_services_refuse_a_disabled_or_absent_processor_as_the_BSP()
    {
        BootReport report = Small.Then(new DisableAp(2), new SwitchBsp(2), new SwitchBsp(9)).Run();

        Assert.That(report.Processors[2].Group.Outcome, Is.EqualTo(ProcessorOutcome.Disabled));
        Assert.That(report.Findings.Select(finding => finding.Cause.Split(':')[0]),
            Is.EqualTo(new[] { "SwitchBSP returned EFI_INVALID_PARAMETER", "SwitchBSP returned EFI_NOT_FOUND" }));
    }

    [Test]
    public void A_hot_add_is_refused_unless_our_loader_is_asked_for()
    {
        Boot boot = Small.Then(new HotAdd(Probe.Machine.Definition.Spec.Packages[0]));

        BootReport refused = boot.Run(), served = (boot with { UsesStandardLoader = true }).Run();

        Assert.That((refused.Errors(), refused.Processors.Count), Is.EqualTo(("PB1123", 4)));
        Assert.That(served.Findings, Is.Empty);
        Assert.That(
            served.Processors.Select(cpu => cpu.LoadedBy).Distinct(), Is.EqualTo(new[] { "CpuMpPei", "MicrocodeRuntimeModule" }));
    }

    [Test]
    public void Under_a_kernel_its_services_are_gone()
    {
        Boot boot = Small with { Kernel = new LinuxSetup() };

        Assert.That(boot.Then(new SwitchBsp(1)).Run().Errors(), Is.EqualTo("PB1123"));
        Assert.That(boot.Then(new S3Resume()).Run().Errors(), Is.Empty);
    }

    [Test]
    public void On_AMD_it_loads_nothing_and_our_loader_can_use_its_services()
    {
        PackageSpec package = new Boot("amd-server").Definition.Spec.Packages[0] with { CoreGroups = [new CoreGroup(2, 2)] };
        Boot boot = Debian.With(new Boot(new MachineSpec("amd", Vendor.Amd, [package])), bits);

        Assert.That(boot.Run().Failures.Select(finding => finding.Cause), Is.Not.Empty.And.All.Contains("only Intel's"));
        Assert.That(
            (boot with { UsesStandardLoader = true }).Run().Processors.Select(cpu => cpu.LoadedBy),
            Is.All.EqualTo(nameof(MicrocodeLoaderModule)));
    }

    [Test]
    public void A_race_leads_with_the_seed_that_replays_it()
    {
        Boot boot = Small.With(async (pei, mp) =>
        {
            ulong patch = pei.FindHob<MicrocodePatchHob>()!.Region.Address;
            await mp.StartupAllApsAsync(cpu => cpu.LoadPatchAsync(patch));
        });

        ExploredFailure failure = boot.Explore(20).Failures[0];

        Assert.That(failure.Findings[0].Summary, Does.StartWith($"with seed {failure.Schedule.Seed}, "));
        Assert.That(
            (boot with { Schedule = failure.Schedule }).Run().Findings[0].Message, Is.EqualTo(failure.Findings[0].Message));
    }

    private void Explore(int runs)
    {
        var machine = new MachineSpec("eight", Vendor.Intel, [new(0x506e3, 0xc2, 4, 2) { PlatformId = 1 }]);

        Exploration result = (Debian.With(new Boot(machine), bits) with { Strict = true }).Explore(runs);

        Assert.That((result.Ok, result.Runs), Is.EqualTo((true, runs)), result.ToString());
    }
}
