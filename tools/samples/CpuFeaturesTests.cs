using NUnit.Framework;
using PreBoot.Simulation;

namespace MyFirmware;

public class CpuFeaturesTests
{
    private static readonly Boot Server = new(FeatureMsrs.AddTo(MachineFile.Load("two-socket").Spec, cacheWays: 11));

    [Test]
    public void Every_thread_has_its_request_and_every_package_its_masks()
    {
        Boot boot = Server.With(() => new CpuFeaturesModule(energyPreference: 0x80, [0x7F0, 0x00F]));

        var registers = boot.Start().Machine.Processors.Select(cpu =>
            (cpu.InspectMsr(FeatureMsrs.HwpRequest),
                cpu.InspectMsr(FeatureMsrs.L3Mask(1)),
                cpu.InspectMsr(FeatureMsrs.L3Mask(2))));

        Assert.That(registers, Has.All.EqualTo(((ulong?)0x8000_2408, (ulong?)0x00F, (ulong?)0x7FF)));
        Assert.That(boot.Explore(200).Failures, Is.Empty);
    }

    [TestCase(0x000ul)]
    [TestCase(0x505ul)]
    [TestCase(0xC00ul)]
    public void An_empty_broken_or_overlong_mask_is_refused(ulong mask)
    {
        BootReport report = Server.With(() => new CpuFeaturesModule(0x80, [mask])).Run();

        Assert.That(report.Failures.Single().Summary, Is.EqualTo("CpuFeaturesModule returned EFI_INVALID_PARAMETER"));
    }

    [Test]
    public void Enabling_and_requesting_in_one_round_is_a_race()
    {
        Boot boot = Server.With(async (_, mp) => await mp.StartupAllCpusAsync(cpu =>
            cpu.WriteMsrAsync(cpu.Location is { Core: 0, Thread: 0 } ? FeatureMsrs.PmEnable : FeatureMsrs.HwpRequest, 1)));

        Assert.That(boot.Explore(20).ToString(), Does.Contain("#GP on writing 0x1 to MSR 0x774"));
    }
}
