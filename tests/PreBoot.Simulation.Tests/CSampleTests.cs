using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

[TestFixture("ia32")]
[TestFixture("x64")]
public class CSampleTests(string architecture)
{
    private const int MaxSeeds = 2000;

    private static readonly PatchSet OlderAndNewer =
        PatchSet.Of(new SyntheticPatch(0x506e3, 0xea).ToIntel(), new SyntheticPatch(0x506e3, 0xf0).ToIntel());

    private static readonly Boot Desktop = new("desktop");

    // The boot that shows each fault, its finding, and a function or text that the finding must name.
    private static readonly Dictionary<string, (Boot Boot, string Code, string Names)> Faults = new()
    {
        ["TwoRules"] = (Desktop with { Microcode = OlderAndNewer }, "PB0511", "0x000000ea"),
        ["ExtendedChecksum"] = (new("hybrid-laptop"), "PB0512", "0x7e5700a3"),
        ["PlatformIdOnAmd"] = (new("amd-server"), "PB0606", "IntelIdentify"),
        ["TrustedHeader"] = ((Desktop with { Microcode = OlderAndNewer }).With(new FlashFault(2048 + 100)), "PB0510", "checksum"),
        ["PeiServiceOnAp"] = (Desktop, "PB0601", "AllocateZeroed"),
        ["SiblingEndsSearch"] = (Desktop, "PB0512", "processors 2-3"),
        ["AmdSiblingSkips"] = (new("amd-server"), "PB0514", "never loaded"),
        ["FreedShadow"] = (Desktop, "PB0602", "IntelFindNewest"),
        ["NoTurns"] = (Desktop, "PB0603", "IntelLoad"),
        ["NoCpuid"] = (Desktop, "PB0605", "IntelReadRevision"),
        ["NullWrite"] = (Desktop, "PB0618", "Identify"),
        ["WildWrite"] = (Desktop, "PB0619", "Identify"),
        ["FlashWrite"] = (Desktop, "PB0620", "LoaderEntry"),
        ["StackOverflow"] = (Desktop, "PB0623", "IntelLoad"),
        ["EarlyFinish"] = (Desktop, "PB0624", "SaveControlRegisters"),
        ["LostCount"] = (Desktop, "PB0625", "Update"),
        ["Assert"] = (new("two-socket"), "PB1110", "Loader.Count <= 16"),
        ["UndeclaredRegisters"] = (Desktop, "PB0640", "IoRead32"),
    };

    private static IEnumerable<string> FaultNames => CSamples.Faults.Order(StringComparer.Ordinal);

    [Test]
    public void The_sound_loaders_update_every_processor(
        [Values("Loader", "InitSipiLoader")] string name,
        [ValueSource(typeof(MachineFile), nameof(MachineFile.BuiltInNames))] string machine)
    {
        Boot boot = With(new Boot(MachineFile.Load(machine).Spec) { Strict = true }, name);

        Exploration result = boot.Explore(machine == "desktop" ? 100 : 3);

        Assert.That(result.Ok, result.ToString());
        Assert.That(boot.Run().Groups.Select(group => group.Outcome), Has.All.EqualTo(ProcessorOutcome.Updated));
    }

    [TestCaseSource(nameof(FaultNames))]
    public void Exploring_finds_the_fault_and_its_seed_replays_it(string name)
    {
        (Boot scene, string code, string names) = Faults[name];
        Boot boot = With(scene, name);

        ExploredFailure? failure = Enumerable.Range(0, MaxSeeds / 10)
            .SelectMany(batch => (boot with { Schedule = new Schedule((ulong)batch * 10) }).Explore(10).Failures)
            .FirstOrDefault(found => found.Findings.Any(finding => finding.Code == code));

        Assert.That(failure, Is.Not.Null, () => boot.Run().ToString());
        Finding found = failure.Findings.First(finding => finding.Code == code);
        Assert.That(found.Message, Does.Contain(names));
        BootReport replayed = (boot with { Schedule = failure.Schedule }).Run();
        Assert.That(replayed.Failures.Select(each => each.Message), Has.Member(found.Message));
        Assert.That(With(scene, "Loader").Run().Findings.Select(finding => finding.Code), Has.No.Member(code));
    }

    [Test]
    public void Adding_the_lines_of_each_finding_lets_the_boot_pass()
    {
        string machine = MachineFile.ReadText("desktop");
        BootReport Run() => With(new Boot(MachineFile.Parse(machine)), "UndeclaredRegisters").Run();

        foreach (string code in new[] { "PB0640", "PB0641", "PB0642", "PB0643" })
        {
            Finding finding = Run().Findings.Single(each => each.LinesToAdd is not null);
            Assert.That(finding.Code, Is.EqualTo(code));
            machine += $"\n{finding.LinesToAdd}\n".Replace("value = 0x0", $"value = 0x{code[3..]}", StringComparison.Ordinal);
        }

        BootReport report = Run();
        Assert.That(report.Ok, report.ToString());
        Assert.That(
            report.Evidence.Machine.DebugLines.Select(line => line.Text).Take(4),
            Is.EqualTo(new[] { "Timer 640", "HPET 641", "Cores and threads 642", "SMBus base 643" }));
    }

    private Boot With(Boot boot, string name) => boot.With(PeiBinary.Load(CSamples.PathOf(name, architecture)));
}
