using NUnit.Framework;
using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Simulation;

namespace MyFirmware;

public class OneByOneLoaderTests
{
    [TestCaseSource(typeof(MachineFile), nameof(MachineFile.BuiltInNames))]
    public void It_updates_every_processor(string machine)
    {
        Exploration result =
            new Boot(machine) { Strict = true }.Replace<MicrocodeLoaderModule>(() => new OneByOneLoader()).Explore(200);

        Assert.That(result.Ok, result.ToString());
    }

    [Test]
    public void One_hung_AP_costs_all_after_it_their_update()
    {
        BootReport report = new Boot("desktop")
            .Replace<MicrocodeLoaderModule>(() => new OneByOneLoader())
            .With(new ProcessorFault(ProcessorFaultKind.Hangs, 1))
            .Run();

        Assert.That(report.Groups.Single(group => group.Outcome == ProcessorOutcome.Missed).Numbers, Is.EqualTo(new[] { 2, 3 }));
    }

    [Test]
    public void Every_what_if_starts_from_one_boot()
    {
        BootSession booted = new Boot("two-socket").Replace<MicrocodeLoaderModule>(() => new OneByOneLoader()).Start();

        for (int processor = 1; processor < 32; processor++)
        {
            BootReport report = booted.Fork().Apply(new SwitchBsp(processor), new S3Resume()).Report();
            Assert.That(report.Ok, report.ToString());
        }
    }
}
