using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

public class PeiCoreTests
{
    private static readonly PpiId<string> Greeting = new(new Guid(1, 0, 0, new byte[8]), "Greeting");
    private static readonly PpiId Other = new(new Guid(2, 0, 0, new byte[8]), "Other");

    [Test]
    public void Modules_run_in_dependency_order_and_before_memory_if_they_can()
    {
        BootReport report = new Boot("desktop")
            .With(() => new Module("Late", [Ppis.MemoryDiscovered], [], _ => default))
            .With(() => new Module("Consumer", [Greeting], [], _ => default))
            .With(() => new Module("Producer", [], [Greeting], pei => pei.InstallPpiAsync(Greeting, "hello")))
            .Run();

        Assert.That(
            report.Phases.Select(phase => phase.Name),
            Is.EqualTo(new[] { "SEC", "PEI before memory", "PEI after memory", "DXE hand-off" }));
        Assert.That(report.Phases[1].Detail, Is.EqualTo("Producer, Consumer, MemoryInitModule"));
        Assert.That(report.Phases[2].Detail, Does.EndWith("MicrocodeRuntimeModule, Late"));
    }

    [Test]
    public void A_stalled_dispatch_names_what_each_module_lacks()
    {
        BootReport report = new Boot("desktop")
            .With(() => new Module("First", [Other], [Greeting], _ => default))
            .With(() => new Module("Second", [Greeting, Ppis.MpServices], [], _ => default))
            .Run();

        Assert.That(report.Findings.Select(finding => $"{finding.Summary}. {finding.Cause}"), Is.EqualTo(new[]
        {
            "First was never dispatched. It still lacks Other, which no module produces.",
            "Second was never dispatched. It still lacks Greeting, whose producer First is stalled too.",
        }));
    }

    [Test]
    public void Callbacks_fire_on_install_and_reinstall_and_dispatch_notifications_after_the_module()
    {
        List<string> log = [];
        ValueTask Log(string entry)
        {
            log.Add(entry);
            return default;
        }

        new Boot("desktop").With(async (pei, _) =>
        {
            await pei.InstallPpiAsync(Greeting, "one");
            await pei.NotifyPpiAsync(Greeting, () => Log($"callback {pei.LocatePpi(Greeting)}"));
            await pei.NotifyPpiAsync(Ppis.EndOfPei, () => Log("end of PEI"));
            await pei.NotifyPpiAsync(Ppis.MpServices, () => Log("dispatch"), NotifyKind.Dispatch);
            await pei.ReinstallPpiAsync(Greeting, "one", "two");
            await Log($"{await pei.ReinstallPpiAsync(Greeting, "one", "three")} {pei.LocatePpi(Greeting, instance: 1)}");
        }).Run();

        Assert.That(
            log,
            Is.EqualTo(new[] { "callback one", "callback two", "NotFound EFI_NOT_FOUND", "dispatch", "end of PEI" }));
    }

    [Test]
    public void Pages_from_before_memory_are_temporary()
    {
        BootReport report = new Boot("desktop").With(() => new Module("Early", [], [], pei =>
        {
            ulong address = pei.AllocatePages(1).Value;
            return pei.NotifyPpiAsync(Ppis.MemoryDiscovered, async () => await pei.Cpu.ReadUInt32Async(address));
        })).Run();

        Assert.That(report.Findings.Single().Headline, Is.EqualTo("processor 0: read of temporary memory"));
    }

    [Test]
    public void Without_memory_the_boot_stops() =>
        Assert.That(new Boot("desktop").Without<MemoryInitModule>().Run().Findings.Codes(), Is.EqualTo("PB0504 PB0506 PB0512"));

    private sealed class Module(string name, PpiId[] consumes, PpiId[] produces, Func<PeiServices, ValueTask> entry) : PeiModule
    {
        public override string Name => name;

        public override IReadOnlyList<PpiId> Consumes => consumes;

        public override IReadOnlyList<PpiId> Produces => produces;

        public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
        {
            await entry(pei);
            return EfiStatus.Success;
        }
    }

    [Test]
    public void Only_its_GUID_identifies_a_PPI()
    {
        HashSet<PpiId> ids = [Ppis.MpServices, new PpiId(Ppis.MpServices.Id, "alias"), new PpiId(Guid.Empty, "MpServices")];

        Assert.That(ids.Select(id => id.Id), Is.EquivalentTo(new[] { Ppis.MpServices.Id, Guid.Empty }));
    }
}
