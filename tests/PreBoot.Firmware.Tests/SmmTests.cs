using PreBoot.Hardware;
using PreBoot.Simulation;
using static PreBoot.Firmware.EfiStatus;

namespace PreBoot.Firmware.Tests;

/// <summary>The statuses are those of the protocol's header.</summary>
public class SmmTests
{
    private static readonly PackageSpec Package = new(0x506e3, 0xc2, 1, 2);

    [Test]
    public void An_added_processor_is_usable_once_the_SMI_has_ended()
    {
        List<object> log = [];
        BootSession session = new Boot(MachineFile.Load("desktop") with { MaxProcessors = 5 }).Start();
        session.Machine.PlugIn(Package);

        session.RunDriver(async dxe =>
        {
            await dxe.RaiseSmiAsync(smm => Do(() => log.AddRange(
                smm.CpuService.AddProcessor(4).Value,
                smm.CpuService.AddProcessor(4).Status,
                smm.CpuService.AddProcessor(0).Status,
                smm.CpuService.AddProcessor(5).Status,
                smm.CpuService.AddProcessor(99).Status,
                dxe.MpServices.GetNumberOfProcessors().Value)));
            log.Add(dxe.MpServices.GetNumberOfProcessors().Value);
        });

        Assert.That(
            log,
            Is.EqualTo(new object[] { 4, AlreadyStarted, AlreadyStarted, NotReady, InvalidParameter, (4, 4), (5, 5) }));
    }

    [Test]
    public void Removal_and_switching_refuse_absent_busy_and_unfit_processors()
    {
        List<EfiStatus> log = [];

        BootReport report = new Boot("desktop").Start().Apply(new DisableAp(2)).RunDriver(async dxe =>
        {
            var done = new Signal(dxe.Machine, "done");
            await dxe.MpServices.StartupThisApAsync(cpu => cpu.DelayAsync(TimeSpan.FromSeconds(1)), 1, done, default, null);
            await dxe.RaiseSmiAsync(smm => Do(() =>
            {
                log.AddRange(new[] { 9, 1, 0, 3 }.Select(smm.CpuService.RemoveProcessor));
                log.AddRange(new[] { 9, 1, 0, 2 }.Select(smm.CpuService.SwitchBsp));
                log.Add(smm.CpuService.WhoAmI(null));
            }));
            await dxe.Cpu.WaitAsync(done);
        }).Report();

        EfiStatus[] expected =
            [NotFound, NotReady, Unsupported, Success, NotFound, NotReady, InvalidParameter, InvalidParameter, InvalidParameter];
        Assert.That(log, Is.EqualTo(expected));
        Assert.That(report.Processors.Select(cpu => cpu.Number), Is.EqualTo(new[] { 0, 1, 2 }));
        Assert.That(report.Findings, Is.Empty);
    }

    [Test]
    public void A_BSP_switch_takes_effect_at_the_next_SMI()
    {
        List<int> bsps = [];

        new Boot("desktop").Start().RunDriver(async dxe =>
        {
            await dxe.RaiseSmiAsync(smm => Do(() => smm.CpuService.SwitchBsp(3)));
            bsps.Add(dxe.Cpu.Number);
            await dxe.RaiseSmiAsync(smm => Do(() => bsps.Add(smm.Cpu.Number)));
        });

        Assert.That(bsps, Is.EqualTo(new[] { 0, 3 }));
    }

    [Test]
    public void A_registered_handler_receives_the_fault_and_execution_goes_on()
    {
        List<object> log = [];

        BootReport report = new Boot("desktop").Start().RunDriver(dxe => dxe.RaiseSmiAsync(async smm =>
        {
            log.AddRange(
                smm.CpuService.RegisterExceptionHandler(13, null),
                smm.CpuService.RegisterExceptionHandler(32, _ => { }),
                smm.CpuService.RegisterExceptionHandler(13, fault => log.Add(fault.Msr)),
                smm.CpuService.RegisterExceptionHandler(13, _ => { }));
            await smm.Cpu.WriteMsrAsync(new Msr(0x1234), 1);
            log.Add(smm.CpuService.RegisterExceptionHandler(13, null));
        })).Report();

        Assert.That(
            log,
            Is.EqualTo(new object[] { InvalidParameter, Unsupported, Success, AlreadyStarted, new Msr(0x1234), Success }));
        Assert.That(report.Findings, Is.Empty);
    }

    [Test]
    public void An_SMI_goes_on_without_an_AP_that_does_not_come(
        [Values(ProcessorFaultKind.Hangs, ProcessorFaultKind.NeverWakes)] ProcessorFaultKind fault)
    {
        bool hasRun = false;
        BootSession session = new Boot("desktop").With(new ProcessorFault(fault, 2) { During = Stage.Runtime }).Start();

        BootReport report = session.RunDriver(dxe => dxe.RaiseSmiAsync(_ => Do(() => hasRun = true))).Report();

        Assert.That((hasRun, report.Findings.Codes()), Is.EqualTo((true, "PB0507")));
        Assert.That(report.Findings[0].Processors, Is.EqualTo(new[] { 2 }));
    }

    private static ValueTask Do(Action action)
    {
        action();
        return default;
    }
}
