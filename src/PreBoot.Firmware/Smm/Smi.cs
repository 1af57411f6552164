using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>One system management interrupt, from entry to exit.</summary>
internal sealed class Smi(Machine machine, FirmwareState state, MpServices mp)
{
    // EDK II's default for how long the BSP waits for APs before it goes on without them.
    private static readonly TimeSpan SyncTimeout = TimeSpan.FromSeconds(1);

    public async ValueTask RunAsync(Func<SmmServices, ValueTask> handler)
    {
        TakeUpPendingBsp();
        VirtualTime start = machine.Now;
        List<Processor> aps = [.. machine.Processors.Where(cpu => cpu.IsEnabled && !cpu.IsBsp)];
        Signal arrived = new(machine, "the APs to enter SMM", aps.Count), exit = new(machine, "the end of the SMI");
        Signal left = new(machine, "the APs to leave SMM", aps.Count);
        List<ProcessorTask> visits =
            aps.ConvertAll(ap => machine.Scheduler.Start(ap, "SMI", VisitAsync, TaskLevel.Smi, _ => left.Set()));
        if (!await machine.Bsp.WaitAsync(arrived, SyncTimeout))
        {
            foreach (ProcessorTask absent in visits.Where(visit => visit.Awaited != exit))
            {
                machine.Scheduler.Drop(absent);
                machine.Report(FirmwareFindings.MissedSmi(), absent.Processor);
                left.Set();
            }
        }

        await RunHandlerAsync(handler);
        exit.Set();
        await machine.Bsp.WaitAsync(left);
        machine.Trace?.Span(machine.Bsp, "SMI", start);

        async ValueTask VisitAsync(Processor ap)
        {
            await ap.ReadMsrAsync(Msr.ApicBase);
            arrived.Set();
            await ap.WaitAsync(exit);
        }
    }

    private void TakeUpPendingBsp()
    {
        // A processor that has become busy since keeps the request for a later SMI.
        if (state.PendingBsp is { } number && machine.Processors[number] is var next && !mp.IsBusy(next))
        {
            state.PendingBsp = null;
            if (next is { IsEnabled: true, IsBsp: false })
            {
                mp.MoveBspTo(next);
            }
        }
    }

    private async ValueTask RunHandlerAsync(Func<SmmServices, ValueTask> handler)
    {
        var smm = new SmmServices(machine.Bsp, new SmmCpuService(machine, state, mp), new SmmMonitorService(state));
        smm.Cpu.FaultHandler = smm.CpuService.Handle;
        try
        {
            await handler(smm);
        }
        finally
        {
            smm.Cpu.FaultHandler = null;
        }

        smm.CpuService.Complete();
    }
}
