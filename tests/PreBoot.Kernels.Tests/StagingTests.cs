using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

public class StagingTests
{
    private static readonly PackageSpec GraniteRapids = new(0xa06d1, 0x01000380, 2, 2) { HasStaging = true };
    private static readonly MachineSpec Server = new("server", Vendor.Intel, [GraniteRapids, GraniteRapids]);
    private static readonly IntelPatch Update =
        new SyntheticPatch(0xa06d1, 0x010003f0) { Size = 14 << 10, MinimumRevision = 1 }.ToIntel();

    [Test]
    public void A_real_release_is_staged_once_per_package_byte_for_byte([Values] bool isXen)
    {
        PatchSet newer = MicrocodeReader.Read(Corpus.NewerIntelRelease);
        byte[] expected = File.ReadAllBytes(Path.Combine(Corpus.NewerIntelRelease, "06-ad-01"))[..1670144];
        var boot = new Boot(Server)
        {
            Microcode = MicrocodeReader.Read(Corpus.OlderIntelRelease),
            Kernel = isXen ? new XenSetup() : new LinuxSetup(),
        };

        BootSession session = boot.Start().Apply(new LateLoad(newer));
        LateLoadReport load = session.Report().LateLoads.Single();

        Assert.That(session.Revisions, Has.All.EqualTo(0x010003f0));
        Assert.That(load.StagedPackages, Is.EqualTo(new[] { 0, 1 }));
        Assert.That(
            session.Machine.Packages.Select(package => package.Mailbox!.Staged!.Bytes.Span.SequenceEqual(expected)),
            Has.All.True);
        Assert.That(load.Stopped, Is.LessThan(load.StoppedWithoutStaging / 5));
        Assert.That(session.Report().Ok, session.Report().ToString());
    }

    [TestCase(StagingFaultKind.RepeatsChunk, "PB0820", true)]
    [TestCase(StagingFaultKind.OutOfOrder, "PB0821", true)]
    [TestCase(StagingFaultKind.EndlessRetransmission, "PB0822", false)]
    [TestCase(StagingFaultKind.BadHeader, "PB0823", false)]
    [TestCase(StagingFaultKind.BadOffset, "PB0824", false)]
    [TestCase(StagingFaultKind.ErrorBit, "PB0825", false)]
    [TestCase(StagingFaultKind.NoAnswer, "PB0826", false)]
    public void Each_fault_has_its_own_finding_and_the_update_still_loads(StagingFaultKind fault, string code, bool isStaged)
    {
        BootSession session = Start(new LinuxSetup(), Server);
        session.Machine.Inject(new StagingFault(fault, Package: 1));

        LateLoadReport load = session.Apply(new LateLoad(PatchSet.Of(Update))).Report().LateLoads.Single();

        Assert.That(session.Findings.Codes(Severity.Note), Is.EqualTo(code));
        Assert.That(session.Revisions, Has.All.EqualTo(0x010003f0));
        Assert.That(session.Machine.Packages[1].Mailbox!.Holds(Update), Is.EqualTo(isStaged));
        Assert.That(
            (load.StagedPackages.Count, load.Stopped < load.StoppedWithoutStaging),
            Is.EqualTo((isStaged ? 2 : 1, isStaged)));
    }

    [TestCase(0x000B8086u, 5u, 3u, 0x8000_0000u)]
    [TestCase(0x000C8086u, 5u, 3u, 4u)]
    [TestCase(0x000B8086u, 6u, 3u, 4u)]
    [TestCase(0x000B8086u, 5u, 2u, 4u)]
    public void The_mailbox_checks_the_framing_of_a_request(uint tag, uint size, uint command, uint expected)
    {
        var machine = new Machine(Server);
        uint status = 0;

        machine.Run(machine.Bsp, "test", async cpu =>
        {
            ulong mailbox = await cpu.ReadMsrAsync(new Msr(0x7A5));
            foreach (uint dword in new[] { tag, size, command, 0u, 1u })
            {
                await cpu.WriteUInt32Async(mailbox + 8, dword);
            }

            await cpu.WriteUInt32Async(mailbox, 1u << 31);
            await cpu.DelayAsync(TimeSpan.FromMilliseconds(1));
            status = await cpu.ReadUInt32Async(mailbox + 4);
        });

        Assert.That(status, Is.EqualTo(expected));
    }
}
