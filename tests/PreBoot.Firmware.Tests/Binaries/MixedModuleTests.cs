using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>C# modules and binaries in one boot, and where ours stand back.</summary>
[TestFixture(32)]
[TestFixture(64)]
public class MixedModuleTests(int bits)
{
    [Test]
    public void A_binary_uses_both_of_our_MP_services_PPIs([Values] bool areRealOnes)
    {
        Boot boot = (areRealOnes ? Debian.With(Probe.Bare, bits) : Probe.Bare)
            .With(Probe.Build("UsesMp", bits, Ppis.MpServices2));
        for (ulong seed = 0; seed < 6; seed++)
        {
            BootReport report = (boot with { Schedule = new Schedule(seed) }).Run();

            Assert.That(report.Errors(), Is.Empty, report.ToString());
            Assert.That(report.DebugOutput, Is.EqualTo(new[] { "done" }));
            Assert.That(report.Processors.Single(cpu => cpu.IsBsp).Number, Is.EqualTo(1));
        }
    }

    [Test]
    public void CSharp_and_a_binary_exchange_HOBs_and_a_PPI()
    {
        (ulong Sum, ulong Hob) seen = default;
        BootReport report = Probe.Bare
            .With(Probe.Build("Offers", bits, Probe.Second))
            .With(async (pei, _) =>
            {
                pei.CreateHob(new GuidHob(Probe.Second.Id, BitConverter.GetBytes(41ul)));
                await pei.InstallPpiAsync(Probe.Second);
                await pei.NotifyPpiAsync(Probe.First, async () =>
                {
                    BinaryPpi ppi = pei.LocatePpi(new PpiId<BinaryPpi>(Probe.First.Id, "First")).Value;
                    seen = ((uint)await ppi.CallAsync(1, 30, 12), BitConverter.ToUInt64(pei.FindHob<GuidHob>()!.Data.Span));
                });
            })
            .Run();

        Assert.That(report.Errors(), Is.Empty, report.ToString());
        Assert.That(seen, Is.EqualTo((42ul, 42ul)));
    }

    [Test]
    public void Our_loader_is_off_unless_it_is_asked_for()
    {
        Boot boot = Probe.Machine.With(Probe.Build("Volumes", bits));

        Assert.That(boot.Run().Failures.Single().Remedy, Does.Contain("Boot.UsesStandardLoader"));
        Assert.That(
            (boot with { UsesStandardLoader = true }).Run().Processors.Select(cpu => cpu.LoadedBy),
            Is.All.EqualTo(nameof(MicrocodeLoaderModule)));
    }

    [Test]
    public void Our_loader_asks_a_binary_s_shadow_PPI_and_not_ours()
    {
        BootReport report = (Probe.Machine.With(Probe.Build("OffersShadow", bits)) with { UsesStandardLoader = true }).Run();

        Assert.That(report.DebugOutput, Is.EqualTo(new[] { "asked" }));
        Assert.That(report.Shadow.Size, Is.Zero);
    }

    [TestCase("OffersShadow", "PB0512")]
    [TestCase("OffersShadowUnforeseen", "PB1121")]
    public void A_shadow_PPI_that_comes_too_late_for_CpuMpPei_fails_the_boot(string probe, string code)
    {
        BootReport report = Debian.With(Probe.Machine, bits).With(Probe.Build(probe, bits, Ppis.MemoryDiscovered)).Run();

        Assert.That(report.Errors(), Is.EqualTo(code), report.ToString());
    }

    [Test]
    public void A_stall_names_the_marker_to_add_and_the_marker_ends_it()
    {
        Boot boot = Probe.Bare.With(
            Probe.Build("Volumes", bits, Ppis.MemoryDiscovered, PpiId.Parse("gEfiPeiMasterBootModePpiGuid")));

        Assert.That(boot.Run().Findings.WithCode("PB0504").Remedy, Does.EndWith("WithPpi(PpiId.Parse(\"MasterBootMode\"))"));
        Assert.That(boot.WithPpi(PpiId.Parse("masterbootmode")).Run().DebugOutput, Is.EqualTo(new[] { "done" }));
    }

    [Test]
    public void A_stall_for_want_of_PCDs_names_the_PCD_module() => Assert.That(
        Probe.Bare.With(Probe.Build("Volumes", bits, PpiId.Parse("PiPcd"))).Run().Findings.WithCode("PB0504").Remedy,
        Is.EqualTo("Add PcdPeim of the same build with Boot.With(PeiBinary)."));

    [Test]
    public void A_module_that_skips_the_load_on_resume_fails_for_that_reason()
    {
        Boot boot = Probe.Machine.With(Probe.Build("Volumes", bits)).With(async (pei, _) =>
        {
            if (!pei.IsResuming)
            {
                await new MicrocodeLoaderModule().EntryAsync(pei);
            }
        });

        Assert.That(boot.Run().Ok);
        Assert.That(boot.Then(new S3Resume()).Run().Failures.Single().Cause, Does.Contain("no module loaded again on resume"));
    }

    [Test]
    public void A_failure_after_a_fruitless_LocatePpi_says_what_was_missing()
    {
        Boot early = Probe.Bare.With(Probe.Build("NeedsMp", bits));
        Boot marker = Probe.Bare.With(Probe.Build("CallsFirst", bits)).WithPpi(Probe.First);

        Assert.That(early.Run().Findings.WithCode("PB1120").Summary, Does.Contain("MpServices, was not installed"));
        Assert.That(marker.Run().Findings.WithCode("PB1120").Summary, Does.Contain("has no interface"));
    }

    [Test]
    public void A_wrong_This_pointer_is_refused() => Assert.That(
        Probe.Bare.With(Probe.Build("PassesWrongThis", bits, Ppis.MpServices)).Run().Errors(), Is.EqualTo("PB1112"));

    [Test]
    public void A_CSharp_object_has_no_binary_form()
    {
        Boot boot = Probe.Bare.With(Probe.Build("CallsFirst", bits, Probe.First))
            .With((pei, _) => pei.InstallPpiAsync(new PpiId<string>(Probe.First.Id, "First"), "text"));

        Assert.That(boot.Run().Findings.WithCode("PB1111").Summary, Is.EqualTo("First is not offered to binaries"));
    }

    [Test]
    public void A_HOB_too_large_for_the_list_is_refused()
    {
        Boot boot = Probe.Bare.With(Probe.Build("Volumes", bits)).With((pei, _) =>
        {
            pei.CreateHob(new GuidHob(Probe.First.Id, new byte[0x1_0000]));
            return ValueTask.CompletedTask;
        });

        Assert.That(boot.Run().Errors(), Is.EqualTo("PB1116"));
    }

    [Test]
    public void Binaries_that_cannot_boot_together_are_refused()
    {
        static string Refusal(Boot boot) => Assert.Throws<PreBootException>(() => boot.Run())!.Findings.Codes();

        PeiBinary module = Probe.Build("Volumes", bits);

        Assert.That(Refusal(Probe.Bare.With(module).With(Probe.Build("Ppis", 96 - bits))), Is.EqualTo("PB1100"));
        Assert.That(Refusal(Probe.Bare.With(module).With(module)), Is.EqualTo("PB1101"));
        Assert.That(Refusal(Probe.Bare.With(Probe.Link("Ppis", bits, [], ["/fixed", "/base:0x40000000"]))), Is.EqualTo("PB1102"));
        Assert.That(Refusal(Probe.Bare.WithPpi(Probe.First)), Is.EqualTo("PB1103"));
    }
}
