using PreBoot.Firmware;
using PreBoot.Hardware;

namespace PreBoot.Simulation.Tests;

public class ExplorationTests
{
    [TestCaseSource(typeof(MachineFile), nameof(MachineFile.BuiltInNames))]
    public void Our_loader_passes_10000_seeds(string machine)
    {
        Exploration exploration = new Boot(machine) { Strict = true }.Explore(10_000);

        Assert.That((exploration.Runs, exploration.FailedRuns), Is.EqualTo((10_000, 0)), exploration.ToString());
    }

    [TestCaseSource(typeof(MachineFile), nameof(MachineFile.BuiltInNames))]
    public void Our_loader_contains_every_injected_fault(string machine)
    {
        var boot = new Boot(machine) { InjectsRandomFault = true };

        Exploration exploration = boot.Explore(500);

        Assert.That(exploration.Ok, exploration.ToString());
        AssertThatFailedAllocationsCostNoUpdate(boot);
    }

    [Test]
    public void A_module_that_waits_for_APs_without_a_timeout_fails_only_under_injected_faults()
    {
        Boot boot = new Boot("desktop").With(async (_, mp) => await mp.StartupAllApsAsync(cpu => cpu.PauseAsync()));

        Assert.That(boot.Explore(50).Ok);
        Assert.That(
            (boot with { InjectsRandomFault = true }).Explore(50).Failures.SelectMany(failure => failure.Findings).Codes(),
            Is.EqualTo("PB0607"));
    }

    [Test]
    public void Shards_run_every_seed_once()
    {
        Boot boot = new Boot("desktop") { Schedule = new Schedule(100) };

        IEnumerable<Exploration> parts = Enumerable.Range(1, 3).Select(index => boot.Explore(10, new Shard(index, 3)));

        Assert.That(
            parts.SelectMany(part => Enumerable.Range((int)part.FirstSeed, part.Runs)),
            Is.EqualTo(Enumerable.Range(100, 10)));
    }

    [Test]
    public void Injected_faults_are_contained_in_every_update_scope([Values] Scope scope)
    {
        var boot = new Boot(MachineFile.Load("desktop").Spec with { UpdateScope = scope }) { InjectsRandomFault = true };

        Exploration exploration = boot.Explore(200);

        Assert.That(exploration.Ok, exploration.ToString());
        AssertThatFailedAllocationsCostNoUpdate(boot);
    }

    [Test]
    public void An_exploration_can_be_cancelled() =>
        Assert.Throws<OperationCanceledException>(() => new Boot("desktop").Explore(cancellationToken: new(canceled: true)));

    [Test]
    public void The_longest_timeout_and_patience_mean_none()
    {
        EfiStatus? status = null;
        var boot = new Boot("desktop") { Patience = TimeSpan.MaxValue };

        boot.With(async (_, mp) => status = await mp.StartupAllApsAsync(ap => ap.PauseAsync(), timeout: TimeSpan.MaxValue)).Run();

        Assert.That(status, Is.EqualTo(EfiStatus.Success));
    }

    // Every processor counts as a victim of a failed allocation, so the verdict would excuse a loader that gave up.
    private static void AssertThatFailedAllocationsCostNoUpdate(Boot boot)
    {
        List<BootReport> reports =
        [
            .. Enumerable.Range(0, 40).Select(seed => (boot with { Schedule = new Schedule((ulong)seed) }).Run())
                .Where(report => report.Findings.WithCode("PB0524").Message.Contains("allocation", StringComparison.Ordinal)),
        ];

        Assert.That(
            reports.SelectMany(report => report.Groups).Select(group => group.Outcome),
            Is.Not.Empty.And.All.EqualTo(ProcessorOutcome.Updated));
    }
}
