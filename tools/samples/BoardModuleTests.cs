using NUnit.Framework;
using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace MyFirmware;

public class BoardModuleTests
{
    [Test]
    public void Its_PPI_serves_PEI_and_its_HOB_reaches_DXE()
    {
        var package = new PackageSpec(signature: 0x50654, revision: 0x10, cores: 4, threadsPerCore: 2);
        var machine = new MachineSpec("my-board", Vendor.Intel, [package, package]);
        PatchSet patches = PatchSet.Of(new SyntheticPatch(Signature: 0x50654, Revision: 0x20).ToIntel()).EnsureIntact();
        Boot boot = new Boot(machine) { Microcode = patches, Strict = true }.With(() => new BoardModule());

        int sockets = 0;
        RevisionHob? hob = null;
        BootReport report = boot
            .With(async (pei, _) => await pei.NotifyPpiAsync(BoardModule.Ppi, () =>
            {
                sockets = pei.LocatePpi(BoardModule.Ppi).Value.Sockets;
                return ValueTask.CompletedTask;
            }))
            .Start()
            .RunDriver(dxe =>
            {
                hob = dxe.FindHob<RevisionHob>();
                return ValueTask.CompletedTask;
            })
            .Report();

        Assert.That(report.Ok, report.ToString());
        Assert.That((sockets, hob?.Revision), Is.EqualTo((2, 0x20u)));
    }

    [Test]
    public void It_waits_for_any_loader_and_never_runs_without_one()
    {
        Boot boot = new Boot("desktop").With(() => new BoardModule());

        Assert.That(boot.Replace<MicrocodeLoaderModule>(() => new OneByOneLoader()).Run().Failures, Is.Empty);
        Assert.That(
            boot.Without<MicrocodeLoaderModule>().Run().Failures.Select(finding => finding.Cause),
            Has.Some.Contains("MicrocodeLoaded, since no loader"));
    }
}
