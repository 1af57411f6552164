using System.Text.Json.Nodes;
using PreBoot.Hardware;

namespace PreBoot.Simulation.Tests;

public class TraceTests
{
    private static readonly Boot TwoSocket = new("two-socket") { RecordsTrace = true };

    [Test]
    public void The_first_thread_of_each_core_loads_once_in_a_lane_of_its_own()
    {
        List<JsonNode> events = EventsOf(TwoSocket);
        Dictionary<int, string> laneNames = events.Where(each => (string?)each["name"] == "thread_name")
            .ToDictionary(each => (int)each["tid"]!, each => (string)each["args"]!["name"]!);

        Assert.That(
            events.Where(each => (string?)each["cat"] == "load").Select(load => laneNames[(int)load["tid"]!]),
            Is.EqualTo(Enumerable.Range(0, 18).Select(core => $"processor {core * 2} (core {core % 8}, thread 0)")));
    }

    [Test]
    public void Times_are_in_microseconds()
    {
        Boot boot = TwoSocket.With((pei, _) => pei.Cpu.DelayAsync(TimeSpan.FromMilliseconds(3)));

        Assert.That(
            EventsOf(boot).Where(each => (string?)each["cat"] == "span").Select(span => (double)span["dur"]!),
            Has.One.EqualTo(3000));
    }

    [Test]
    public void A_BSP_switch_and_a_hot_add_are_global_instants()
    {
        Assert.That(
            EventsOf(TwoSocket).Where(each => (string?)each["s"] == "g")
                .Select(each => ((string?)each["ph"], (string?)each["name"])),
            Is.EqualTo(new[] { ("i", "BSP switch"), ("i", "hot-add") }));
    }

    [TestCase(ProcessorFaultKind.RefusesPatch, "refused-by-fault")]
    [TestCase(ProcessorFaultKind.Hangs, "hangs (an injected fault)")]
    public void A_failure_is_marked_on_its_processor(ProcessorFaultKind fault, string detail)
    {
        List<JsonNode> events = EventsOf(TwoSocket.With(new ProcessorFault(fault, 6) { During = Stage.Pei }));

        Assert.That(
            events.Where(each => each["args"]!["failed"] is not null)
                .Select(each => ((int)each["tid"]!, (string?)each["args"]!["detail"])),
            Is.EqualTo(new[] { (100_006, detail) }));
    }

    [Test]
    public void Recording_changes_nothing_about_a_run([Values(0ul, 1ul)] ulong seed)
    {
        Boot boot = TwoSocket with { Schedule = new Schedule(seed), InjectsRandomFault = true };
        BootReport traced = boot.Run(), plain = (boot with { RecordsTrace = false }).Run();

        Assert.That(traced.ToJson(), Is.EqualTo(plain.ToJson()));
        Assert.That(
            traced.Evidence.Machine.Loads.Select(load => load.Processor),
            Is.EqualTo(plain.Evidence.Machine.Loads.Select(load => load.Processor)));
    }

    [Test]
    public void Nothing_records_unless_asked()
    {
        BootReport report = new Boot(MachineFile.DefaultName).Run();

        Assert.That(report.Evidence.Machine.Observers, Has.None.InstanceOf<TraceRecorder>());
        Assert.That(() => report.WriteTrace(Stream.Null), Throws.InvalidOperationException.With.Message.Contains("RecordsTrace"));
    }

    [Test]
    public void At_the_bound_MSR_accesses_give_way_first_and_milestones_last()
    {
        var machine = new Machine(MachineFile.Load(MachineFile.DefaultName).Spec);
        TraceRecorder trace = machine.StartTrace();
        Processor cpu = machine.Bsp;
        Action[] records = [() => cpu.ReadMsr(Msr.ApicBase), () => trace.Span(cpu, "", default), () => trace.Milestone(cpu, "")];
        foreach (Action record in records)
        {
            for (int count = 0; count < 600_000; count++)
            {
                record();
            }
        }

        Assert.That(
            trace.Events.CountBy(each => each.Kind).Select(kind => kind.Value),
            Is.EqualTo(new[] { 500_000, 400_000, 100_000 }));
        Assert.That(trace.Dropped, Is.EqualTo(800_000));
    }

    private static List<JsonNode> EventsOf(Boot boot)
    {
        using var stream = new MemoryStream();
        boot.Run().WriteTrace(stream);
        return [.. JsonNode.Parse(stream.ToArray())!["traceEvents"]!.AsArray().OfType<JsonNode>()];
    }
}
