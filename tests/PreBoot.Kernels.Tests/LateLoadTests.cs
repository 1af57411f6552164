using CsCheck;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

public class LateLoadTests
{
    private static readonly LateLoad Safe = new(PatchSet.Of(Skylake(0xf0, minimum: 0xc2)));

    [TestCase("linux", "", new[] { 0, 2 })]
    [TestCase("xen", "ucode=scan", new[] { 0, 2 })]
    [TestCase("xen", "ucode=scan,nmi=0", new[] { 0, 2 })]
    public void One_thread_of_each_core_loads_and_the_cache_serves_resume(string os, string commandLine, int[] writers)
    {
        BootSession session = Start(Kernel(os) with { Initrd = Archive(Skylake(0xd0)), CommandLine = commandLine }).Apply(Safe);

        Assert.That(session.Writers.Skip(2), Is.EquivalentTo(writers));
        Assert.That(session.Apply(new S3Resume()).Revisions, Has.All.EqualTo(0xf0));
        Assert.That(session.Findings, Is.Empty);
    }

    [TestCase("linux", "PB0808")]
    [TestCase("xen", "")]
    public void On_AMD_every_thread_loads(string os, string codes)
    {
        BootSession session = Start(Kernel(os), Machine(0xa00f11, 0x0a0011db)).Apply(new LateLoad(PatchSet.Of(Milan(0xdf))));

        Assert.That(session.Writers, Is.EquivalentTo(new[] { 0, 1, 2, 3 }));
        Assert.That(session.Findings.Codes(), Is.EqualTo(codes));
    }

    [TestCase("linux", 0x506e3u)]
    [TestCase("xen", 0x506e3u)]
    [TestCase("linux", 0xa00f11u)]
    [TestCase("xen", 0xa00f11u)]
    public void No_seed_of_10000_breaks_the_rendezvous(string os, uint signature)
    {
        (uint revision, LateLoad load) = signature == 0x506e3
            ? (0xc2u, Safe)
            : (0x0a0011dbu, new LateLoad(PatchSet.Of(Milan(0xdf))));

        Exploration exploration = new Boot(Machine(signature, revision)) { Kernel = Kernel(os) }.Then(load).Explore(10_000);

        Assert.That((exploration.Runs, exploration.FailedRuns), Is.EqualTo((10_000, 0)), exploration.ToString());
    }

    [TestCase(typeof(XenWithoutCallInWait), "PB0801")]
    [TestCase(typeof(XenWithoutExitWait), "PB0801 PB0802")]
    [TestCase(typeof(LinuxWithoutCallInWait), "PB0801")]
    [TestCase(typeof(LinuxWithoutSiblingWait), "PB0603 PB0801 PB0802")]
    public void Taking_a_wait_out_of_a_protocol_is_caught(Type protocol, string codes)
    {
        IEnumerable<Finding> findings = Enumerable.Range(0, 200).SelectMany(seed =>
        {
            var machine = new Machine(Machine(), new Schedule((ulong)seed));
            var placed = new PlacedPatch(machine.Memory.Allocate(2048, MemoryKind.Kernel, "test")!.Address, Skylake(0xf0));
            machine.Memory.Write(placed.Address, placed.Patch.Bytes.Span);
            Func<Processor, ValueTask<LoadOutcome>> load = cpu =>
                PatchLoad.RunAsync(cpu, placed, (patch, running) => patch.IsNewerThan(running));
            ((Rendezvous)Activator.CreateInstance(protocol, machine, load)!).Run();
            return machine.Findings;
        });

        Assert.That(findings.Codes(), Is.EqualTo(codes));
    }

    [TestCase("xen", ProcessorFaultKind.NeverWakes, 3, "PB0512 PB0803", new uint[] { 0xc2, 0xc2, 0xc2, 0xc2 })]
    [TestCase("xen", ProcessorFaultKind.Hangs, 2, "PB0512 PB0803", new uint[] { 0xc2, 0xc2, 0xc2, 0xc2 })]
    [TestCase("linux", ProcessorFaultKind.Hangs, 3, "PB0512 PB0803", new uint[] { 0xc2, 0xc2, 0xc2, 0xc2 })]
    [TestCase("xen", ProcessorFaultKind.RefusesPatch, 0, "PB0510 PB0512 PB0804", new uint[] { 0xc2, 0xc2, 0xc2, 0xc2 })]
    [TestCase("linux", ProcessorFaultKind.RefusesPatch, 0, "PB0510 PB0511 PB0512", new uint[] { 0xc2, 0xc2, 0xf0, 0xf0 })]
    [TestCase("xen", ProcessorFaultKind.HangsInLoad, 2, "PB0511 PB0512 PB0805", new uint[] { 0xf0, 0xf0, 0xc2, 0xc2 })]
    [TestCase("linux", ProcessorFaultKind.HangsInLoad, 2, "PB0511 PB0512 PB0805", new uint[] { 0xf0, 0xf0, 0xc2, 0xc2 })]
    public void A_faulty_processor_gives_its_finding_and_final_revisions(
        string os, ProcessorFaultKind fault, int processor, string codes, uint[] final)
    {
        BootSession session = Start(Kernel(os));
        session.Machine.Inject(new ProcessorFault(fault, processor));

        session.Apply(Safe);

        Assert.That(session.Findings.Codes(), Is.EqualTo(codes));
        Assert.That(session.Revisions, Is.EqualTo(final));
    }

    [TestCase("xen", 30)]
    [TestCase("linux", 1000)]
    public void An_abandoned_load_lasts_the_call_in_timeout_and_leaves_the_cache_alone(string os, int milliseconds)
    {
        BootSession session = Start(Kernel(os) with { Initrd = Archive(Skylake(0xd0)) });
        session.Machine.Inject(new ProcessorFault(ProcessorFaultKind.NeverWakes, 3) { During = Stage.LateLoad });

        session.Apply(Safe, new S3Resume());

        Assert.That(session.Report().LateLoads.Single().Stopped.TotalMilliseconds, Is.EqualTo(milliseconds).Within(1));
        Assert.That(session.Findings.WithCode("PB0803").Processors, Is.EqualTo(new[] { 3 }));
        Assert.That(session.Revisions, Has.All.EqualTo(0xd0));
    }

    [TestCase(0xd0u, false, 0xf0, "PB0808", "below the patch's minimum revision, 0x000000d0")]
    [TestCase(0xd0u, true, 0xc2, "PB0512 PB0807", "below the patch's minimum revision, 0x000000d0")]
    [TestCase(0u, true, 0xc2, "PB0512 PB0807", "names no minimum revision")]
    public void An_unsafe_update_taints_Linux_or_is_refused_with_the_revision_that_is_needed(
        uint minimum, bool force, int final, string codes, string cause)
    {
        BootSession session = Start(new LinuxSetup { CommandLine = force ? "microcode.force_minrev=Y" : "" })
            .Apply(new LateLoad(PatchSet.Of(Skylake(0xf0, minimum))));

        Assert.That(session.Revisions, Has.All.EqualTo(final));
        Assert.That(session.Findings.Codes(), Is.EqualTo(codes));
        Assert.That(session.Findings.Select(finding => finding.Cause), Has.All.Contains(cause));
    }

    [TestCase("linux", 3, false, "", 0xf0)]
    [TestCase("linux", 3, true, "PB0512 PB0803", 0xc2)]
    [TestCase("linux", 2, false, "PB0512 PB0806", 0xc2)]
    [TestCase("xen", 2, false, "", 0xf0)]
    public void Linux_holds_an_offline_sibling_in_NMI_and_needs_first_threads_online(
        string os, int offline, bool isDeaf, string codes, int final)
    {
        BootSession session = Start(Kernel(os)).Apply(new DisableAp(offline));
        session.Machine.Inject(new ProcessorFault(ProcessorFaultKind.NeverWakes, isDeaf ? offline : -1));

        session.Apply(Safe);

        Assert.That(session.Findings.Codes(), Is.EqualTo(codes));
        Assert.That(session.Revisions, Has.All.EqualTo(final));
    }

    [Test]
    public void A_changed_CPUID_leaf_is_reported()
    {
        CpuidLeaf[] leaves =
            [new(7, 0, new(0, 0x810, 0, 0)), new(7, 0, new(0, 0, 0, 0)) { FromRevision = 0xe0 }, new(6, 0, new(1, 0, 0, 0))];

        BootSession session = Start(
            new LinuxSetup(), Machine() with { Packages = [Machine().Packages[0] with { CpuidLeaves = leaves }] }).Apply(Safe);

        Assert.That(session.Report().LateLoads.Single().ChangedLeaves.Single().Leaf, Is.EqualTo(7));
        Assert.That(session.Findings.WithCode("PB0809").Cause, Does.StartWith("EBX went from 0x00000810 to 0x00000000."));
    }

    [TestCase(0x506e3u, 0xc2u, "PB0811")]
    [TestCase(0x50654u, 0xf0u, "PB0513 PB0810")]
    public void A_late_load_that_does_nothing_says_why(uint signature, uint revision, string codes)
    {
        var load = new LateLoad(PatchSet.Of(new SyntheticPatch(signature, revision).ToIntel()));

        Assert.That(Start(new LinuxSetup()).Apply(load).Findings.Codes(Severity.Note), Is.EqualTo(codes));
    }

    [Test]
    public void A_late_load_outlasts_any_events_on_like_processors([Values("linux", "xen")] string os, [Values] Vendor vendor)
    {
        MachineSpec machine = vendor == Vendor.Intel ? Machine() : Machine(0xa00f11, 0x0a0011db);
        Patch[] patches = vendor == Vendor.Intel ? [Skylake(0xd0), Skylake(0xf0, minimum: 0xc2)] : [Milan(0xdc), Milan(0xdf)];
        Gen<MachineEvent> happening = Gen.OneOf<MachineEvent>(
            Gen.Int[0, 7].Select(number => new SwitchBsp(number)),
            Gen.Int[0, 3].Select(core => new DisableAp((2 * core) + 1)),
            Gen.Int[0, 7].Select(number => new EnableAp(number)),
            Gen.Int[0, 2].Select(number => new HotRemove(number)),
            Gen.Const(new HotAdd(machine.Packages[0])),
            Gen.Const(new S3Resume()));

        // Xen loads on one thread of an Intel core, so it cannot serve an engine for each thread.
        Scope[] scopes = vendor == Vendor.Intel ? [Scope.Core, Scope.Package, Scope.Platform] : [Scope.Thread, Scope.Core];
        Gen.Select(happening.List[0, 8], happening.List[0, 8], Gen.OneOfConst(scopes), Gen.ULong).Holds(
            input =>
            {
                (List<MachineEvent> before, List<MachineEvent> after, Scope scope, ulong seed) = input;
                var boot = new Boot(machine with { UpdateScope = scope })
                {
                    Microcode = PatchSet.Of(patches[0]),
                    Kernel = Kernel(os),
                    Schedule = new Schedule(seed),
                };
                BootSession session = boot.Start().Apply([.. before, new LateLoad(PatchSet.Of(patches[1])), .. after]);
                return session.Findings.Codes(Severity.Error) is "" or "PB0508"
                    && session.Machine.Processors.All(cpu => !cpu.IsEnabled || cpu.Revision == patches[1].Revision);
            },
            cases: 100);
    }

    private static KernelSetup Kernel(string os) => os == "xen" ? new XenSetup() : new LinuxSetup();

    private sealed class XenWithoutCallInWait(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load)
        : XenRendezvous(machine, load, true)
    {
        protected override ValueTask<bool> WaitForCallInAsync(Processor cpu) => ValueTask.FromResult(true);
    }

    private sealed class XenWithoutExitWait(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load)
        : XenRendezvous(machine, load, true)
    {
        protected override ValueTask WaitForExitAsync(Processor cpu) => default;
    }

    private sealed class LinuxWithoutCallInWait(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load)
        : LinuxRendezvous(machine, load, new HashSet<int>())
    {
        protected override ValueTask<bool> WaitForCallInAsync(Processor cpu) => ValueTask.FromResult(true);
    }

    private sealed class LinuxWithoutSiblingWait(Machine machine, Func<Processor, ValueTask<LoadOutcome>> load)
        : LinuxRendezvous(machine, load, new HashSet<int>())
    {
        protected override ValueTask<bool> WaitForTurnAsync(Processor cpu) => ValueTask.FromResult(true);
    }
}
