using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>Receives an exception in SMM. When it returns, execution goes on after the faulting instruction.</summary>
/// <param name="fault">What happened.</param>
public delegate void ExceptionHandler(GeneralProtectionException fault);

/// <summary>EFI_SMM_CPU_SERVICE_PROTOCOL, with the statuses of its header where EDK II's driver has others.</summary>
/// <remarks>Once its SMI has ended, calls that change processors return <see cref="EfiStatus.AccessDenied"/>.</remarks>
public sealed class SmmCpuService
{
    private const int ExceptionVectors = 32;

    private readonly Machine machine;
    private readonly FirmwareState state;
    private readonly MpServices mp;
    private readonly HashSet<Processor> adding = [];
    private readonly HashSet<Processor> removing = [];
    private Dictionary<uint, Processor>? byApicId;
    private bool hasEnded;

    internal SmmCpuService(Machine machine, FirmwareState state, MpServices mp) =>
        (this.machine, this.state, this.mp) = (machine, state, mp);

    /// <summary>Takes on a processor that was plugged in. It is usable once this SMI has ended.</summary>
    /// <returns>
    /// Its number;
    /// <see cref="EfiStatus.AlreadyStarted"/> if it has one, <see cref="EfiStatus.NotReady"/> if no handle is free, or
    /// <see cref="EfiStatus.InvalidParameter"/> if no processor has the APIC id.
    /// </returns>
    public EfiResult<int> AddProcessor(uint apicId)
    {
        if (byApicId?.Count != machine.Processors.Count)
        {
            byApicId = machine.Processors.ToDictionary(cpu => cpu.ApicId);
        }

        if (hasEnded)
        {
            return EfiStatus.AccessDenied;
        }

        if (!byApicId.TryGetValue(apicId, out Processor? cpu) || !cpu.IsPresent)
        {
            return EfiStatus.InvalidParameter;
        }

        if (state.IsManaged(cpu) || adding.Contains(cpu))
        {
            return EfiStatus.AlreadyStarted;
        }

        if (state.ProcessorsInUse + adding.Count >= state.ProcessorHandles)
        {
            return EfiStatus.NotReady;
        }

        adding.Add(cpu);
        return cpu.Number;
    }

    /// <summary>Gives up an AP. It is gone once this SMI has ended.</summary>
    /// <returns>
    /// <see cref="EfiStatus.NotFound"/> if absent, <see cref="EfiStatus.NotReady"/> if busy, <see cref="EfiStatus.Unsupported"/>
    /// for the BSP.
    /// </returns>
    public EfiStatus RemoveProcessor(int processor)
    {
        EfiStatus status = hasEnded ? EfiStatus.AccessDenied
            : Find(processor) is not { } cpu ? EfiStatus.NotFound
            : cpu.IsBsp ? EfiStatus.Unsupported
            : IsBusy(cpu) ? EfiStatus.NotReady
            : EfiStatus.Success;
        if (status == EfiStatus.Success)
        {
            removing.Add(machine.Processors[processor]);
        }

        return status;
    }

    /// <summary>Makes an AP the BSP, from the next SMI on.</summary>
    /// <returns>
    /// <see cref="EfiStatus.NotFound"/> if absent, <see cref="EfiStatus.InvalidParameter"/> for the BSP or a disabled AP,
    /// <see cref="EfiStatus.NotReady"/> if busy.
    /// </returns>
    public EfiStatus SwitchBsp(int processor)
    {
        EfiStatus status = hasEnded ? EfiStatus.AccessDenied
            : Find(processor) is not { } cpu ? EfiStatus.NotFound
            : cpu.IsBsp || !cpu.IsEnabled ? EfiStatus.InvalidParameter
            : IsBusy(cpu) ? EfiStatus.NotReady
            : EfiStatus.Success;
        if (status == EfiStatus.Success)
        {
            state.PendingBsp = processor;
        }

        return status;
    }

    /// <summary>Gives the caller's number.</summary>
    public EfiStatus WhoAmI(Out<int>? processor) => mp.WhoAmI(processor);

    /// <summary>
    /// Sets the handler of an exception vector for this and later SMIs, or with null removes it. The model raises only #GP.
    /// </summary>
    /// <returns>
    /// <see cref="EfiStatus.AlreadyStarted"/> if the vector is taken, <see cref="EfiStatus.InvalidParameter"/> if there is none
    /// to
    /// remove, <see cref="EfiStatus.Unsupported"/> if it is not from 0 to 31.
    /// </returns>
    public EfiStatus RegisterExceptionHandler(int vector, ExceptionHandler? handler)
    {
        if (vector is < 0 or >= ExceptionVectors)
        {
            return EfiStatus.Unsupported;
        }

        bool isTaken = state.ExceptionHandlers.ContainsKey(vector);
        if (handler is null ? !isTaken : isTaken)
        {
            return handler is null ? EfiStatus.InvalidParameter : EfiStatus.AlreadyStarted;
        }

        state.ExceptionHandlers = handler is null
            ? state.ExceptionHandlers.Remove(vector)
            : state.ExceptionHandlers.Add(vector, handler);
        return EfiStatus.Success;
    }

    internal bool Handle(GeneralProtectionException fault)
    {
        state.ExceptionHandlers.TryGetValue(GeneralProtectionException.Vector, out ExceptionHandler? handler);
        handler?.Invoke(fault);
        return handler is not null;
    }

    internal void Complete()
    {
        hasEnded = true;
        state.HotAdded = state.HotAdded.Union(adding.Select(cpu => cpu.Number));
        state.ProcessorsInUse -= removing.Count;
        foreach (Processor cpu in adding)
        {
            state.Admit(cpu);
        }

        foreach (Processor cpu in removing)
        {
            (cpu.IsPresent, cpu.IsEnabled) = (false, false);
        }
    }

    private Processor? Find(int processor) =>
        processor >= 0 && machine.Processors.ElementAtOrDefault(processor) is { } cpu && state.IsManaged(cpu) ? cpu : null;

    private bool IsBusy(Processor cpu) => mp.IsBusy(cpu) || removing.Contains(cpu) || state.PendingBsp == cpu.Number;
}
