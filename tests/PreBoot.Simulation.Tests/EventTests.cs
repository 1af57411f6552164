using CsCheck;
using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class EventTests
{
    // What the samples hold for each stepping.
    private static readonly Dictionary<uint, uint> Newest =
        new() { [0x50653] = 0x7e570053, [0x50654] = 0x7e570054, [0x50657] = 0x7e570057 };

    private static readonly MachineSpec Server =
        new("server", Vendor.Intel, [new PackageSpec(0x50654, 1, 2, 2), new PackageSpec(0x50654, 1, 1, 2)]);

    [Test]
    public void Any_events_keep_one_BSP_and_every_enabled_processor_on_its_newest_patch()
    {
        Gen<MachineEvent> events = Gen.OneOf<MachineEvent>(
            Gen.Int[0, 11].Select(number => new SwitchBsp(number)),
            Gen.Int[0, 11].Select(number => new DisableAp(number)),
            Gen.Int[0, 11].Select(number => new EnableAp(number)),
            Gen.Int[0, 3].Select(number => new HotRemove(number)),
            Gen.Select(
                Gen.OneOfConst([.. Newest.Keys]),
                Gen.Int[1, 3],
                Gen.Int[1, 2],
                (signature, cores, threads) => new HotAdd(new(signature, 1, cores, threads))),
            Gen.Const(new S3Resume()));

        Gen.Select(events.List[1, 20], Gen.ULong, Gen.Enum<Scope>(), Gen.Bool).Holds(
            input =>
            {
                (List<MachineEvent> sequence, ulong seed, Scope scope, bool hasKernel) = input;
                BootSession session =
                    new Boot(Server with { UpdateScope = scope })
                    {
                        Schedule = new Schedule(seed),
                        Kernel = hasKernel ? new LinuxSetup() : null,
                    }.Start();
                return sequence.TrueForAll(next => IsSound(session.Apply(next).Machine))
                    && session.Report().Findings.Codes() is "" or "PB0508";
            },
            cases: 500);

        static bool IsSound(Machine machine) =>
            machine.Processors.Where(cpu => (cpu.InspectMsr(Msr.ApicBase) & 0x100) != 0)
                .ToList() is [{ IsEnabled: true, IsPresent: true }]
            && machine.Processors.All(cpu => !cpu.IsEnabled || cpu.Revision == Newest[cpu.Identity.Signature.Value]);
    }

    [Test]
    public void A_new_stepping_is_shadowed_when_it_is_hot_added_and_a_known_one_is_not()
    {
        BootSession session = new Boot(Server).Start();
        ShadowReport atBoot = session.Report().Shadow;

        ShadowReport afterKnown = session.Apply(new HotAdd(new(0x50654, 1, 1, 1))).Report().Shadow;
        ShadowReport afterNew = session.Apply(new HotAdd(new(0x50657, 1, 1, 1))).Report().Shadow;

        Assert.That(afterKnown.Address, Is.EqualTo(atBoot.Address));
        Assert.That(atBoot.Patches.Select(patch => patch.Revision), Is.EqualTo(new[] { 0x7e570054 }));
        Assert.That(afterNew.Patches.Select(patch => patch.Revision), Is.EqualTo(new[] { 0x7e570054, 0x7e570057 }));
    }

    [Test]
    public void Without_a_runtime_module_S3_loses_the_update()
    {
        BootReport report = new Boot(Server).Without<Firmware.MicrocodeRuntimeModule>().Then(new S3Resume()).Run();

        Assert.That(report.Groups.Single().Revisions, Is.EqualTo(new uint?[] { 0x7e570054, 1 }));
        Assert.That(report.Findings.Codes(), Is.EqualTo("PB0512"));
    }

    [Test]
    public void The_package_of_the_BSP_stays_whole()
    {
        BootReport report = new Boot(Server).Then(new SwitchBsp(2), new HotRemove(0)).Run();

        Assert.That(
            (report.Processors.Count, report.Findings.Single().Cause),
            Is.EqualTo((6, "RemoveProcessor returned EFI_UNSUPPORTED: the BSP cannot be removed.")));
    }

    [Test]
    public void Forks_of_one_boot_go_their_own_ways()
    {
        BootSession origin = new Boot(Server).Start().Apply(new HotAdd(new(0x50653, 1, 1, 1)));
        string before = origin.Report().ToJson();

        BootSession grown = origin.Fork().Apply(new HotAdd(new(0x50657, 1, 1, 1)), new SwitchBsp(7)), faulty = origin.Fork();
        faulty.Machine.Inject(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 6));
        faulty.Apply(new S3Resume());

        Assert.That((grown.Report().Ok, grown.Machine.Bsp.Revision), Is.EqualTo((true, 0x7e570057u)));
        Assert.That(faulty.Report().Findings.Codes(), Is.EqualTo("PB0510 PB0512"));
        Assert.That(origin.Report().ToJson(), Is.EqualTo(before));
        Assert.That(origin.Fork().Report().ToJson(), Is.EqualTo(before));
    }
}
