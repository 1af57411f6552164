using CsCheck;
using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class StateTests
{
    // Two cores of two threads, platform id 1, on 0xc2 at reset. The sample patch is revision 0x7e5700e3.
    private static readonly StateNode Desktop = new Boot("desktop").Start().CaptureState();

    [TestCase("/cpu/3/microcode/revision", 0x7e5700e3u)]
    [TestCase("/cpu/3/microcode/reset-revision", 0xc2u)]
    [TestCase("/cpu/2/microcode/loads/0/result", "accepted")]
    [TestCase("/cpu/2/counters/loads", 1L)]
    [TestCase("/cpu/3/counters/loads", 0L)]
    [TestCase("/cpu/3/core", 1L)]
    [TestCase("/cpu/3/msr/0x17", 1ul << 50)]
    [TestCase("/cpu/0/msr/0x1b", 0xFEE00900ul)]
    [TestCase("cpu//1/MSR/0x1B/", 0xFEE00800ul)]
    [TestCase("/ppi/0/guid", "f894643d-c449-42d1-8ea8-85bdd8c65bde")]
    [TestCase("/hob/1/guid", "d178f11d-8716-418e-a131-967d2ac42843")]
    [TestCase("/memory/0/freed", true)]
    public void A_path_leads_to_its_value(string path, object value)
    {
        Assert.That(Desktop[path].Value, Is.EqualTo(value).And.TypeOf(value.GetType()));
    }

    [Test]
    public void The_patch_HOB_points_at_reserved_memory()
    {
        object? address = Desktop["/hob/1/address"].Value;
        StateNode shadow = Desktop["/memory"].Children.Single(region => Equals(region["address"].Value, address));

        Assert.That(shadow["kind"].Value, Is.EqualTo("reserved"));
    }

    [Test]
    public void Counters_count_what_a_processor_does_and_an_earlier_tree_stays_as_it_was()
    {
        BootSession session = new Boot("desktop").Start();
        StateNode before = session.CaptureState()["/cpu/0/counters"];
        session.RunDriver(async dxe =>
        {
            await dxe.Cpu.ReadMsrAsync(Msr.ApicBase);
            await dxe.Cpu.ReadMsrAsync(Msr.PlatformId);
            await dxe.Cpu.WriteMsrAsync(Msr.BiosSignId, 0);
            await dxe.Cpu.DelayAsync(TimeSpan.FromMicroseconds(250));
        });
        StateNode after = session.CaptureState()["/cpu/0/counters"];

        double Growth(string name) => Convert.ToDouble(after[name].Value, null) - Convert.ToDouble(before[name].Value, null);
        Assert.That(
            ((string[])["msr-reads", "msr-writes", "loads", "running-microseconds", "waiting-microseconds"]).Select(Growth),
            Is.EqualTo(new[] { 2, 1, 0, 0.3, 250 }).Within(1e-6));
    }

    [Test]
    public void A_module_s_own_HOB_shows_its_fields()
    {
        Boot boot = new Boot("desktop").With((pei, _) =>
        {
            pei.CreateHob(new NoteHob(42));
            return ValueTask.CompletedTask;
        });

        Assert.That(boot.Start().CaptureState().Find("/hob/*/text").Single().Value, Does.Contain("Answer = 42"));
    }

    [Test]
    public void A_wildcard_skips_branches_that_lack_the_rest_of_the_path()
    {
        Assert.That(
            Desktop.Find("/cpu/*/microcode/loads/0/stage").Select(node => node.ToString()),
            Is.EqualTo(new[] { "/cpu/0/microcode/loads/0/stage = pei", "/cpu/2/microcode/loads/0/stage = pei" }));
        Assert.That(Desktop.Find("/cpu/1/microcode/loads/*/stage"), Is.Empty);
    }

    [TestCase("/cpu/4/core", "/cpu holds 0 to 3.")]
    [TestCase("/cpu/*/microcode/revison", "Did you mean 'revision'")]
    [TestCase("/cpu/0/core/*", "/cpu/0/core is a value")]
    [TestCase("/cpu/1/microcode/loads/0", "/cpu/1/microcode/loads is empty.")]
    public void A_wrong_path_says_what_there_is(string path, string message)
    {
        Assert.That(() => Desktop.Find(path), Throws.TypeOf<PreBootException>().With.Message.Contains(message));
    }

    [Test]
    public void Every_value_is_found_again_by_its_own_path([Values("two-socket", "amd-server")] string machine)
    {
        var boot = new Boot(machine);
        StateNode root = boot.Start().Apply(boot.Definition.Events).CaptureState();
        IReadOnlyList<StateNode> values = root.Find("/");

        Assert.That(values, Is.Not.Empty);
        Assert.That(values.Where(node => root[node.Path] != node), Is.Empty);
    }

    [Test]
    public void Any_path_gives_values_or_a_finding()
    {
        Gen<string> part = Gen.OneOf(Gen.OneOfConst("cpu", "0", "*", "", "msr", "microcode", "..", "-1"), Gen.String[0, 4]);
        part.Array[0, 6].Holds(parts =>
        {
            try
            {
                return Desktop.Find(string.Join('/', parts)).All(node => node.Value is not null);
            }
            catch (PreBootException exception)
            {
                return exception.Findings is [{ Code: "PB0590" }];
            }
        });
    }

    private sealed record NoteHob(int Answer) : Hob(Guid.Empty);
}
