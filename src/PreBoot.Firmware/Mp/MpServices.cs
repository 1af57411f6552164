using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>
/// The one implementation behind both PPIs and the protocol, as in EDK II. The order of its checks is part of its behaviour.
/// </summary>
internal sealed class MpServices(Machine machine, FirmwareState state) : IMpServices2, IMpServicesProtocol
{
    private readonly HashSet<Processor> busy = [];

    private Processor Caller => machine.Scheduler.Current?.Processor ?? machine.Bsp;

    private IEnumerable<Processor> Enabled => machine.Processors.Where(cpu => cpu.IsEnabled);

    public bool IsBusy(Processor cpu) => busy.Contains(cpu);

    public EfiStatus GetNumberOfProcessors(Out<int>? total, Out<int>? enabled)
    {
        if (total is null || enabled is null)
        {
            return EfiStatus.InvalidParameter;
        }

        if (!Caller.IsBsp)
        {
            return EfiStatus.DeviceError;
        }

        (total.Value, enabled.Value) = (state.ProcessorCount, Enabled.Count());
        return EfiStatus.Success;
    }

    public EfiStatus GetProcessorInfo(int processor, Out<ProcessorInfo>? info)
    {
        if (!Caller.IsBsp)
        {
            return EfiStatus.DeviceError;
        }

        if (info is null)
        {
            return EfiStatus.InvalidParameter;
        }

        // All bits from the flag upwards are dropped from the number.
        if (Find(processor & (ProcessorInfo.ExtendedTopology - 1)) is not { } cpu)
        {
            return EfiStatus.NotFound;
        }

        ProcessorStatus status = (cpu.IsBsp ? ProcessorStatus.Bsp : 0) | (cpu.IsEnabled ? ProcessorStatus.Enabled : 0)
            | (state.Unhealthy.Contains(cpu.Number) || !cpu.IsPresent ? 0 : ProcessorStatus.Healthy);
        (int package, int core, int thread) = cpu.Location;
        bool wantsExtended = (processor & ProcessorInfo.ExtendedTopology) != 0;
        ExtendedLocation? extended = wantsExtended ? new(package, 0, 0, 0, core, thread) : null;
        info.Value = new ProcessorInfo(cpu.ApicId, status, cpu.Location, extended);
        return EfiStatus.Success;
    }

    public EfiStatus WhoAmI(Out<int>? processor)
    {
        processor?.Value = Caller.Number;
        return processor is null ? EfiStatus.InvalidParameter : EfiStatus.Success;
    }

    public ValueTask<EfiStatus> StartupAllApsAsync(Procedure? procedure, bool singleThread = false, TimeSpan timeout = default) =>
        StartupAllApsAsync(procedure, singleThread, waitEvent: null, timeout, failedCpuList: null);

    public ValueTask<EfiStatus> StartupAllApsAsync(
        Procedure? procedure, bool singleThread, Signal? waitEvent, TimeSpan timeout, Out<IReadOnlyList<int>>? failedCpuList)
    {
        failedCpuList?.Value = [];
        EfiResult<ApDispatch> dispatch = DispatchToAll(procedure, singleThread, needsAnAp: true);
        return FinishAsync(dispatch, waitEvent, timeout, failed => failedCpuList?.Value = failed);
    }

    public async ValueTask<EfiStatus> StartupAllCpusAsync(Procedure? procedure, TimeSpan timeout = default)
    {
        EfiResult<ApDispatch> dispatch = DispatchToAll(procedure, singleThread: false, needsAnAp: false);
        if (dispatch.IsSuccess)
        {
            await procedure!(machine.Bsp);
        }

        return await FinishAsync(dispatch, waitEvent: null, timeout, _ => { });
    }

    public ValueTask<EfiStatus> StartupThisApAsync(Procedure? procedure, int processor, TimeSpan timeout = default) =>
        StartupThisApAsync(procedure, processor, waitEvent: null, timeout, finished: null);

    public ValueTask<EfiStatus> StartupThisApAsync(
        Procedure? procedure, int processor, Signal? waitEvent, TimeSpan timeout, Out<bool>? finished)
    {
        finished?.Value = false;
        EfiResult<ApDispatch> dispatch =
            !Caller.IsBsp ? EfiStatus.DeviceError
            : Find(processor) is not { } ap ? EfiStatus.NotFound
            : ap.IsBsp || procedure is null || !ap.IsEnabled ? EfiStatus.InvalidParameter
            : IsBusy(ap) ? EfiStatus.NotReady
            : new EfiResult<ApDispatch>(new ApDispatch(machine, procedure, [ap], singleThread: false, busy));
        return FinishAsync(dispatch, waitEvent, timeout, failed => finished?.Value = failed.Count == 0);
    }

    public async ValueTask<EfiStatus> SwitchBspAsync(int processor, bool enableOldBsp = true)
    {
        Processor old = machine.Bsp;

        // The new BSP must wake to take over the stack, and nothing times that out.
        EfiStatus status = await StartupThisApAsync(async ap => await ap.ReadMsrAsync(Msr.ApicBase), processor);
        if (status == EfiStatus.Success)
        {
            MoveBspTo(machine.Processors[processor]);
            old.IsEnabled = enableOldBsp;
        }

        return status;
    }

    public EfiStatus EnableDisableAp(int processor, bool enable, ProcessorStatus? health = null)
    {
        if (!Caller.IsBsp)
        {
            return EfiStatus.DeviceError;
        }

        if (Find(processor) is not { } ap || !state.IsManaged(ap))
        {
            return EfiStatus.NotFound;
        }

        if (ap.IsBsp)
        {
            return EfiStatus.InvalidParameter;
        }

        ap.IsEnabled = enable;
        if (health is { } flags)
        {
            state.Unhealthy = flags.HasFlag(ProcessorStatus.Healthy)
                ? state.Unhealthy.Remove(processor)
                : state.Unhealthy.Add(processor);
        }

        return EfiStatus.Success;
    }

    /// <summary>Hands the role, and the code that is running, to an idle AP.</summary>
    public void MoveBspTo(Processor ap)
    {
        machine.Trace?.Milestone(ap, "BSP switch", $"from {machine.Bsp} to {ap}");
        machine.Scheduler.MoveCurrentTo(ap);
        machine.Bsp = ap;
    }

    private Processor? Find(int processor) =>
        processor >= 0 && processor < state.ProcessorCount ? machine.Processors[processor] : null;

    private EfiResult<ApDispatch> DispatchToAll(Procedure? procedure, bool singleThread, bool needsAnAp)
    {
        List<Processor> aps = [.. Enabled.Where(cpu => !cpu.IsBsp)];
        return state.ProcessorCount == 1 && needsAnAp ? EfiStatus.NotStarted
            : procedure is null ? EfiStatus.InvalidParameter
            : !Caller.IsBsp ? EfiStatus.DeviceError
            : aps.Exists(IsBusy) ? EfiStatus.NotReady
            : aps.Count == 0 && needsAnAp ? EfiStatus.NotStarted
            : new EfiResult<ApDispatch>(new ApDispatch(machine, procedure, aps, singleThread, busy));
    }

    private async ValueTask<EfiStatus> FinishAsync(
        EfiResult<ApDispatch> started, Signal? waitEvent, TimeSpan timeout, Action<IReadOnlyList<int>> writeFailed)
    {
        if (!started.IsSuccess)
        {
            return started.Status;
        }

        ApDispatch dispatch = started.Value;
        dispatch.LimitTo(timeout);
        if (waitEvent is not null)
        {
            dispatch.Completed = () =>
            {
                writeFailed(dispatch.Failed);
                waitEvent.Set();
            };
            return EfiStatus.Success;
        }

        await machine.Bsp.WaitAsync(dispatch.Done);
        writeFailed(dispatch.Failed);
        return dispatch.Failed.Count == 0 ? EfiStatus.Success : EfiStatus.Timeout;
    }
}
