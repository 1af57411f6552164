using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class PageTests
{
    private static readonly PackageSpec Xeon = new(0x00050654, 0x02000043, cores: 128, threadsPerCore: 2);

    [Test]
    public void The_verdict_and_the_findings_come_first()
    {
        string page =
            new Boot(MachineFile.DefaultName).With(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 2)).Run().ToHtml();

        Assert.That(
            All("""<(?:p class="badge">|section id=")(\w+)""", page),
            Is.EqualTo(new[] { "FAIL", "findings", "processors", "shadow", "timeline" }));
    }

    [Test]
    public void Each_processor_is_marked_with_its_outcome()
    {
        var small = new PackageSpec(0x00050654, 0x02000043, cores: 2, threadsPerCore: 1);
        var machine = new MachineSpec("mixed", Vendor.Intel, [small, small with { Signature = new(0x000306c3) }, small]);

        string page = new Boot(machine).With(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 1))
            .Then(new HotRemove(2)).Run().ToHtml();

        Assert.That(
            All("""<a class="thread ([^"]+)""", page),
            Is.EqualTo(new[] { "updated bsp", "rejected", "no-patch", "no-patch", "removed", "removed" }));
    }

    [Test]
    public void Every_outcome_has_a_sign_of_its_own_beside_its_colour()
    {
        string page = new Boot(MachineFile.DefaultName).Run().ToHtml();
        string SignOf(ProcessorOutcome outcome) => All($$"""\.{{outcome.Key}}::before { content: "(.)""", page).Single();

        Assert.That(Enum.GetValues<ProcessorOutcome>().Select(SignOf), Is.Unique);
    }

    [Test]
    public void The_map_has_a_ribbon_for_each_copy_among_all_that_flash_holds()
    {
        // Three steppings, out of six Intel samples.
        string page = new Boot("two-socket").Run().ToHtml();

        Assert.That((All("(<path) ", page).Count, All("(<g class=\"stored\")", page).Count), Is.EqualTo((3, 6)));
    }

    [Test]
    public void A_copy_of_damaged_flash_is_marked_and_still_traced_to_its_file()
    {
        string page = new Boot("desktop").With(new FlashFault(500) { InPatchFor = new(0x000506e3) }).Run().ToHtml();

        Assert.That(page, Does.Contain("copied damaged").And.Contain("5 patches left in flash").And.Not.Contain("memory+"));
        Assert.That(new Boot("desktop").Run().ToHtml(), Does.Not.Contain("copied damaged"));
    }

    [Test]
    public void A_late_load_shows_both_stop_times_and_its_rendezvous()
    {
        var staging = new PackageSpec(0x00050654, 0x02000043, cores: 2, threadsPerCore: 2) { HasStaging = true };
        Patch newer =
            new SyntheticPatch(0x00050654, 0x7e570060) { PlatformMask = 1, MinimumRevision = 1, Size = 65536 }.ToIntel();
        var boot = new Boot(new MachineSpec("late", Vendor.Intel, [staging])) { Kernel = new XenSetup(), RecordsTrace = true };

        string page = boot.Then(new LateLoad(PatchSet.Of([newer]))).Run().ToHtml();

        var widths = All("""<rect class="a\w+" width="([\d.]+)""", page).ConvertAll(width => Convert.ToDouble(width, null));
        Assert.That(widths, Has.Count.EqualTo(2).And.Ordered.And.Unique);
        Assert.That(All("\"milestone\",\"name\":\"([^\"]+)", page), Is.EqualTo(new[] { "prepare", "call-in", "enter", "exit" }));
    }

    [Test]
    public void With_8192_processors_the_page_stays_small_and_the_odd_package_stands_alone()
    {
        var boot = new Boot(new MachineSpec("large", Vendor.Intel, [.. Enumerable.Repeat(Xeon, 32)])) { RecordsTrace = true };

        string page = boot.With(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 700)).Run().ToHtml();

        Assert.That(
            All("<h3>(Package.*)</h3>", page),
            Is.EqualTo(new[] { "Package 0", "Package 1", "Package 2", "Packages 3-31" }));
        Assert.That(page, Has.Length.LessThan(300_000));
    }

    [Test]
    public void No_text_from_a_user_becomes_markup()
    {
        const string Markup = "\"'></script><marquee>";
        MachineSpec spec = MachineFile.Load(MachineFile.DefaultName).Spec with { Name = Markup };
        var boot = new Boot(new MachineDefinition(spec) { Description = Markup })
        {
            Microcode = PatchSet.Parse(Samples.Files.First().Bytes, Markup),
            RecordsTrace = true,
        };
        BootSession session = boot.Start().RunDriver(dxe => dxe.Cpu.DelayAsync(TimeSpan.FromSeconds(1)), name: Markup);
        session.Machine.Report(new Finding(Markup, Severity.Error, Markup, Markup, Markup) { Location = new(Markup) });

        string page = ReportPage.Render(session.Report(), replayCommand: Markup);

        Assert.That(page, Does.Not.Contain("<marquee").And.Not.Contain("\"'").And.Contain("&lt;marquee&gt;"));
    }

    [Test]
    public void Dropped_events_are_owned_up_to()
    {
        BootSession session = new Boot(MachineFile.DefaultName) { RecordsTrace = true }.Start();
        Assert.That(session.Report().ToHtml(), Does.Not.Contain("reached its bound"));
        while (session.Machine.Trace!.Dropped < 7)
        {
            session.Machine.Bsp.ReadMsr(Msr.ApicBase);
        }

        Assert.That(session.Report().ToHtml(), Does.Contain("reached its bound, and lacks 7 later events"));
    }

    private static List<string> All(string pattern, string page) =>
        [.. Regex.Matches(page, pattern).Select(match => match.Groups[1].Value)];
}
