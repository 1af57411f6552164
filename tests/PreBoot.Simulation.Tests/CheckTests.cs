using System.Xml.Linq;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class CheckTests
{
    private static readonly MachineDefinition Desktop = MachineFile.Load("desktop");

    [TestCase(new uint[] { 0x0a0011df }, 0x0a0011d1u, Severity.Error)]
    [TestCase(new uint[] { 0x0a0011d5, 0x0a0011df }, 0x0a0011d5u, Severity.Warning)]
    public void A_newly_signed_Zen_patch_is_explained_and_the_older_one_still_loads(
        uint[] revisions, uint final, Severity severity)
    {
        var patches = PatchSet.Of(revisions.Select(revision => new SyntheticPatch(0xa00f11, revision).ToAmd()));

        BootReport report = new Boot("amd-server") { Microcode = patches }.Run();

        Assert.That(report.Groups.Single().RevisionAfter, Is.EqualTo(final));
        Assert.That((report.Findings.Single().Severity, report.Findings.Single().Code), Is.EqualTo((severity, "PB0515")));
        Assert.That(report.Findings.Single().Cause, Does.Contain("0x0a0011da"));
    }

    [TestCase(0x406e3u, 0x7fu, 0xd8u, "PB0516")]
    [TestCase(0x506e3u, 0x74u, 0xe2u, "PB0516")]
    [TestCase(0x506e3u, 0x74u, 0xeau, "")]
    [TestCase(0x806c1u, 0x60u, 0x68u, "PB0516")]
    [TestCase(0x806c1u, 0x60u, 0xbcu, "")]
    [TestCase(0x506e3u, 0x80u, 0xf0u, "")]
    [TestCase(0x506e3u, 0x74u, 0xd6u, "")]
    [TestCase(0xa06d1u, 0x10003d0u, 0x1000410u, "PB0516")]
    [TestCase(0xa06d1u, 0x10003d0u, 0x1000405u, "")]
    [TestCase(0xa06d1u, 0x1000405u, 0x1000410u, "")]
    public void Known_unsafe_jumps_warn(uint signature, uint from, uint to, string codes)
    {
        var machine = new MachineSpec("test", Vendor.Intel, [new PackageSpec(signature, from, 1, 1)]);

        Assert.That(
            new Boot(machine) { Microcode = PatchSet.Of(new SyntheticPatch(signature, to).ToIntel()) }.Run().Findings.Codes(),
            Is.EqualTo(codes));
    }

    [Test]
    public void Users_can_add_unsafe_jumps()
    {
        var jumps = UnsafeJump.Parse(
            "[[jumps]]\nsignatures = 0x506e3\nfrom-below = 0xc3\nto-at-least = 0xc3\neffect = \"Smoke.\"\nsource = \"lab\"", "j");

        Assert.That(new Boot(Desktop) { UnsafeJumps = jumps }.Run().Findings.Single().Cause, Is.EqualTo("Smoke. Source: lab"));
    }

    [Test]
    public void Expectations_that_do_not_hold_are_errors()
    {
        Expectation[] expectations =
        [
            new RevisionExpectation(0xf0) { Processors = [1] },
            new RevisionExpectation(0x7e5700e3) { Signature = new(0x50654) },
            new FindingExpectation("PB0510"),
            new BspExpectation(1),
            new RevisionExpectation(0x7e5700e3),
        ];

        string[] causes =
        [
            "Found 0x7e5700e3.",
            "No processor is of the kind that the expectation names.",
            "It was not reported.",
            "The BSP is processor 0.",
        ];

        BootReport report = new Boot(Desktop with { Expectations = expectations }).Run();

        Assert.That(report.Failures.Select(finding => finding.Cause), Is.EqualTo(causes));
    }

    [TestCase(false, 0)]
    [TestCase(true, 1)]
    public void JUnit_fails_exactly_when_the_boot_does_and_keeps_names_as_text(bool strict, int failures)
    {
        BootReport report =
            new Boot(Desktop.Spec with { Name = "<a>&\u001b" }) { Microcode = PatchSet.Empty, Strict = strict }.Run();

        XElement suite = XDocument.Parse(report.ToJUnit()).Descendants("testsuite").Single();

        Assert.That(
            (report.Ok, suite.Descendants("failure").Count(), (int?)suite.Attribute("failures")),
            Is.EqualTo((!strict, failures, (int?)failures)));
        Assert.That((string?)suite.Attribute("name"), Is.EqualTo("<a>&\\u001b"));
    }

    [Test]
    public void An_expectation_fails_for_a_processor_that_is_gone_or_never_was([Values(4, 99)] int number)
    {
        MachineDefinition machine = Desktop with
        {
            Events = [new HotAdd(Desktop.Spec.Packages[0]), new HotRemove(1)],
            Expectations = [new RevisionExpectation(0x7e5700e3) { Processors = [0, number] }],
        };

        Assert.That(new Boot(machine).Run().Findings.WithCode("PB0517").Processors, Is.EqualTo(new[] { number }));
    }

    [Test]
    public void A_processor_whose_newer_patch_is_damaged_has_missed_it()
    {
        byte[] bytes = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();
        bytes[^1]++;

        BootReport report = new Boot(Desktop) { Microcode = PatchSet.Parse(bytes, "f") }.Run();

        Assert.That(report.Groups.Single().Outcome, Is.EqualTo(ProcessorOutcome.Missed));
    }

    [TestCase(Vendor.Amd, 0x506e3u, "Check the vendor")]
    [TestCase(Vendor.Intel, 0xa00f11u, "Check the vendor")]
    [TestCase(Vendor.Intel, 0x506e3u, "platform-id")]
    [TestCase(Vendor.Intel, 0x506e4u, "Supply intel-ucode/06-5e-04")]
    public void The_remedy_for_no_patch_follows_the_cause(Vendor vendor, uint signature, string remedy)
    {
        var machine = new MachineSpec("test", vendor, [new PackageSpec(signature, 1, 1, 1)]);

        BootReport report = new Boot(machine) { Microcode = Samples.Microcode }.Run();

        Assert.That(report.Findings.WithCode("PB0513").Remedy, Does.Contain(remedy));
    }

    [Test]
    public void An_old_patch_is_explained_though_another_stepping_loaded_the_same_number()
    {
        var machine = new MachineSpec("test", Vendor.Intel, [new(0x506e3, 0xc2, 1, 1), new(0x506e4, 0xf8, 1, 1)]);
        var patches = PatchSet.Of(new SyntheticPatch(0x506e3, 0xf0).ToIntel(), new SyntheticPatch(0x506e4, 0xf0).ToIntel());

        BootReport report = new Boot(machine) { Microcode = patches }.Run();

        Assert.That(report.Findings.WithCode("PB0521").Processors, Is.EqualTo(new[] { 1 }));
    }
}
