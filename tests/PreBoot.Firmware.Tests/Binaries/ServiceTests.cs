using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>The PEI services as C sees them. A probe checks its own results, and a failed check is an ASSERT.</summary>
[TestFixture(32)]
[TestFixture(64)]
public class ServiceTests(int bits)
{
    [Test]
    public void Callbacks_come_within_the_call_and_dispatch_notifications_after_the_module() => Assert.That(
        Output(Run("Ppis")),
        Is.EqualTo("callback a|callback b|callback c|done|dispatch a|dispatch b|dispatch c"));

    [Test]
    public void A_module_finds_its_own_volume_file_and_sections() => Assert.That(Output(Run("Volumes")), Is.EqualTo("done"));

    [Test]
    public void Pool_pages_and_HOBs_move_to_permanent_memory_and_a_registered_module_runs_again_there() =>
        Assert.That(Output(Run("Migration")), Is.EqualTo("before memory|done"));

    [Test]
    public void A_binary_that_brings_memory_replaces_our_memory_module()
    {
        BootReport report = Run("BringsMemory");

        Assert.That(Output(report), Is.EqualTo("done"));
        Assert.That(report.Phases.Select(phase => phase.Detail), Has.None.Contains(nameof(MemoryInitModule)));
        Assert.That(report.Findings.WithCode("PB1118").Summary, Does.Contain("BringsMemory"));
    }

    [Test]
    public void PEI_runs_again_on_every_resume_with_the_boot_mode_of_S3() => Assert.That(
        Output(Probe.Bare.With(Probe.Build("BootMode", bits)).Then(new S3Resume(), new S3Resume()).Run()),
        Is.EqualTo("power-on|resume|resume"));

    [Test]
    public void A_module_without_relocations_runs_where_it_was_built_for() => Assert.That(
        Output(Probe.Bare.With(Probe.Link("Volumes", bits, [], ["/fixed", "/base:0xffe00000"])).Run()), Is.EqualTo("done"));

    [Test]
    public void The_debug_PPI_and_status_codes_print_as_PrintLib_does() => Assert.That(
        Run("Prints", Ppis.MemoryDiscovered).DebugOutput,
        Is.EqualTo(new[]
        {
            "ascii | wide|-05|123456789|F894643D-C449-42D1-8EA8-85BDD8C65BDE|EFI_NOT_FOUND|0000AB",
            "from a status code: 7%",
            "progress code 0x03020003, type 0x00000001, instance 0",
            "done",
        }));

    [TestCase("AssertsOnPort", "Named")]
    [TestCase("AssertsCutOff", "Named")]
    [TestCase("AssertsInStatusCode", "Named")]
    [TestCase("AssertsInPpi", "AssertsInPpi")]
    public void An_ASSERT_stops_the_boot_with_its_file_and_line(string probe, string module)
    {
        BootReport report = Run(probe);

        Assert.That(report.Findings.WithCode("PB1110").Headline,
            Is.EqualTo($@"C:\x (y)\File.c:12: processor 0: ASSERT in {module}: f(1): 2"));
        Assert.That(report.DebugOutput, Does.Not.Contain("done"));
    }

    [TestCase("UsesCpuIo", "PB1111", "CpuIo->IoRead8 is not offered")]
    [TestCase("PassesWildPointer", "PB1112", "GetHobList was given a bad pointer")]
    [TestCase("PassesGlobal", "PB1112", "which is flash")]
    [TestCase("Resets", "PB1113", "Resets asked for a reset")]
    [TestCase("Circles", "PB1114", "nest more than 64 deep")]
    [TestCase("DamagesHobs", "PB1115", "has a length of 0")]
    [TestCase("BringsTooLittle", "PB1117", "0x1000 bytes at 0x10000000")]
    [TestCase("BringsMemoryTwice", "PB1117", "a second time")]
    [TestCase("FillsForEver", "PB1119", "the last in SetMem")]
    [TestCase("CirclesLater", "PB0628", "runs without end")]
    [TestCase("FreesStack", "PB0505", "returned EFI_NOT_FOUND")]
    [TestCase("Aborts", "PB0505", "Aborts returned EFI_ABORTED")]
    public void Misuse_is_an_error_that_names_it(string probe, string code, string text)
    {
        BootReport report = Run(probe);

        Assert.That(report.Errors(), Is.EqualTo(code), report.ToString());
        Assert.That(report.Findings.WithCode(code).Message, Does.Contain(text));
    }

    [Test]
    public void A_service_called_on_an_AP_is_caught_with_its_place()
    {
        Finding finding = Run("ServiceOnAp", Ppis.MpServices).Findings[0];

        Assert.That(finding.Headline, Is.EqualTo("processor 1: PEI service AllocatePool called on an AP"));
        Assert.That(finding.Cause, Does.Contain("ServiceOnAp+0x"));
    }

    [Test]
    public void A_service_called_on_an_AP_that_EDK_II_has_started_is_named_beside_the_crash()
    {
        BootReport report = Debian.With(Probe.Bare, bits).With(Probe.Build("ServiceOnAp", bits, Ppis.MpServices)).Run();

        Assert.That(report.Findings.WithCode("PB0601").Processors, Is.EqualTo(new[] { 1 }), report.ToString());
    }

    [Test]
    public void A_dead_loop_on_an_AP_is_an_error_though_its_caller_gives_up_on_it()
    {
        BootReport report = Run("OutwaitsDeadLoop", Ppis.MpServices);

        Assert.That(report.Findings.WithCode("PB0627").Processors, Is.EqualTo(new[] { 1 }));
        Assert.That(report.DebugOutput, Does.Contain("done"));
    }

    [Test]
    public void New_pool_and_pages_are_not_cleared() => Assert.That(Output(Run("TrustsNewMemory")), Is.EqualTo("done"));

    private static string Output(BootReport report)
    {
        Assert.That(report.Errors(), Is.Empty, report.ToString());
        return string.Join('|', report.DebugOutput);
    }

    private BootReport Run(string probe, params PpiId[] consumes) => Probe.Bare.With(Probe.Build(probe, bits, consumes)).Run();
}
