using System.Text;
using System.Xml.Linq;
using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>What someone meets who writes a first test against the library.</summary>
public class LibraryUseTests
{
    [Test]
    public void An_assertion_inside_Explore_gives_one_failure_with_the_seed_first()
    {
        Boot boot = new Boot("desktop") { Schedule = new Schedule(7) }.With(async (_, mp) =>
            await mp.StartupAllApsAsync(async ap => Assert.That(await ap.ReadRevisionAsync(), Is.Zero)));

        Exploration result = boot.Explore(20);

        Assert.That(TestContext.CurrentContext.Result.Assertions, Is.Empty);
        Assert.That(result.Failures.Single().Runs, Is.EqualTo(20));
        Assert.That(result.ToString(), Does.StartWith("Seed 7 fails.").And.Not.Contain("Multiple failures"));
    }

    [Test]
    public void An_exploration_without_a_patch_says_so()
    {
        Exploration result = new Boot("desktop") { Microcode = PatchSet.Empty }.Explore(10);

        Assert.That(result.Warnings.Single().Code, Is.EqualTo("PB0513"));
        Assert.That(result.ToString(), Does.StartWith("NO PATCH").And.Contain("warning PB0513"));
    }

    [Test]
    public void A_loader_beside_the_standard_one_gets_a_hint()
    {
        var boot = new Boot("desktop");

        Assert.That(boot.With(() => new IdleLoader()).Run().Findings.WithCode("PB0540").Remedy, Does.Contain("Replace<"));
        Assert.That(
            boot.Replace<MicrocodeLoaderModule>(() => new IdleLoader()).Run().Findings.Codes(), Does.Not.Contain("PB0540"));
    }

    [Test]
    public void EnsureIntact_refuses_the_bad_checksum_that_EnsureWhole_admits()
    {
        byte[] bytes = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();
        bytes[100] ^= 1;
        PatchSet set = PatchSet.Parse(bytes, "damaged").EnsureWhole();

        Assert.That(Assert.Throws<PreBootException>(() => set.EnsureIntact())!.Findings.Codes(), Is.EqualTo("PB0103"));
    }

    [TestCase("PB0513", "Name the files with --microcode.", "Name the files with Boot.Microcode.")]
    [TestCase("PB0701", "Leave out --microcode. Use --serial FILE.", "Leave out GuestRequest.Microcode. Use QemuBoot.SerialLog.")]
    [TestCase("PB0919", "Write it like --pcd 14=1024.", "Write it like boot.WithPcd(\"14=1024\").")]
    [TestCase("PB0913", "Name it: --peim 'a b:X'.", "Name it: boot.With(PeiBinary.Load(\"a b:X\")).")]
    [TestCase("PB1100", "Use --peim, or leave --ppi out.", "Use Boot.With(PeiBinary), or leave Boot.WithPpi out.")]
    [TestCase("PB0412", "Run preboot export --format cpio. Add --os xen.", "Run preboot export --format cpio. Add a XenSetup.")]
    [TestCase("PB1201", "Run ukify --microcode a.", "Run ukify --microcode a.")]
    public void A_remedy_names_the_API_and_leaves_commands_alone(string code, string written, string read) =>
        Assert.That(new Finding(code, Severity.Error, "", "", written).Remedy, Is.EqualTo(read));

    [Test]
    public void One_stray_byte_leaves_the_rest_of_a_UTF8_file_alone([Values("", "\uFEFF")] string mark)
    {
        byte[] bytes = [.. Encoding.UTF8.GetBytes($"{mark}# "), 0xA9, .. "\nname = \"Prüfstand 東京\" # "u8, 0xE6];

        Assert.That(TextFile.Decode(bytes, "machine.toml"), Is.EqualTo("# ©\nname = \"Prüfstand 東京\" # æ"));
    }

    [Test]
    public void JUnit_has_times_the_same_names_and_one_failure_for_one_fault(
        [Values(ProcessorFaultKind.Hangs, ProcessorFaultKind.RefusesPatch)] ProcessorFaultKind fault)
    {
        var boot = new Boot("two-socket");
        BootReport report = boot.With(new ProcessorFault(fault, 4)).With(new ProcessorFault(fault, 5)).Run();
        XDocument good = XDocument.Parse(boot.Run().ToJUnit()), bad = XDocument.Parse(report.ToJUnit());

        Assert.That(Attributes(bad, "name"), Is.EqualTo(Attributes(good, "name")));
        Assert.That(Attributes(good, "time"), Has.None.Null);
        Assert.That((double?)good.Root!.Attribute("time"), Is.Positive);
        Assert.That(
            report.Failures.Select(each => each.Code),
            Has.All.Matches<string>(bad.Descendants("failure").Single().Value.Contains));

        static string?[] Attributes(XDocument xml, string name) =>
            [.. xml.Descendants("testcase").Select(test => (string?)test.Attribute(name))];
    }

    private sealed class IdleLoader : PeiModule
    {
        public override IReadOnlyList<PpiId> Consumes => [Ppis.ShadowMicrocode];

        public override ValueTask<EfiStatus> EntryAsync(PeiServices pei) => new(EfiStatus.Success);
    }
}
