using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>A binary's MP services PPI, for C# callers. Every answer is the binary's own.</summary>
internal sealed class MpServicesOfBinary(BinaryHost host, BinaryPpi ppi, bool isSecond) : IMpServices2
{
    // In the order of the structure.
    private enum Member
    {
        GetNumberOfProcessors,
        GetProcessorInfo,
        StartupAllAps,
        StartupThisAp,
        SwitchBsp,
        EnableDisableAp,
        WhoAmI,
        StartupAllCpus,
    }

    private GuestMemory Guest => host.Guest;

    private ProcedureTable Procedures => host.Bridge.Procedures;

    public EfiStatus GetNumberOfProcessors(Out<int>? total, Out<int>? enabled)
    {
        ulong first = Pointer(total), second = Pointer(enabled, index: 1);
        EfiStatus status = Call(Member.GetNumberOfProcessors, first, second);
        if (status == EfiStatus.Success)
        {
            total?.Value = (int)Guest.Word(first);
            enabled?.Value = (int)Guest.Word(second);
        }

        return status;
    }

    public EfiStatus GetProcessorInfo(int processor, Out<ProcessorInfo>? info)
    {
        EfiStatus status = Call(Member.GetProcessorInfo, (uint)processor, Pointer(info));
        if (status == EfiStatus.Success)
        {
            info?.Value = ProcessorInfoLayout.Read(Guest, Pointer(info), (processor & ProcessorInfo.ExtendedTopology) != 0);
        }

        return status;
    }

    public EfiStatus WhoAmI(Out<int>? processor)
    {
        EfiStatus status = Call(Member.WhoAmI, Pointer(processor));
        if (status == EfiStatus.Success)
        {
            processor?.Value = (int)Guest.Word(Pointer(processor));
        }

        return status;
    }

    public ValueTask<EfiStatus> StartupAllApsAsync(Procedure? procedure, bool singleThread = false, TimeSpan timeout = default)
    {
        (ulong function, ulong argument) = Procedures.Add(procedure);
        return CallAsync(Member.StartupAllAps, function, Flag(singleThread), Microseconds(timeout), argument);
    }

    public ValueTask<EfiStatus> StartupThisApAsync(Procedure? procedure, int processor, TimeSpan timeout = default)
    {
        (ulong function, ulong argument) = Procedures.Add(procedure);
        return CallAsync(Member.StartupThisAp, function, (uint)processor, Microseconds(timeout), argument);
    }

    public ValueTask<EfiStatus> StartupAllCpusAsync(Procedure? procedure, TimeSpan timeout = default)
    {
        (ulong function, ulong argument) = Procedures.Add(procedure);
        return isSecond
            ? CallAsync(Member.StartupAllCpus, function, Microseconds(timeout), argument)
            : new(EfiStatus.Unsupported);
    }

    public async ValueTask<EfiStatus> SwitchBspAsync(int processor, bool enableOldBsp = true)
    {
        Processor old = host.Machine.Bsp;
        EfiStatus status = await CallAsync(Member.SwitchBsp, (uint)processor, Flag(enableOldBsp));
        if (status == EfiStatus.Success)
        {
            old.IsEnabled = enableOldBsp;
            host.Machine.Trace?.Milestone(host.Machine.Bsp, "BSP switch", $"from {old} to {host.Machine.Bsp}");
        }

        return status;
    }

    public EfiStatus EnableDisableAp(int processor, bool enable, ProcessorStatus? health = null)
    {
        Guest.Write(Procedures.Scratch, sizeof(uint), (uint)(health ?? 0));
        EfiStatus status = Call(Member.EnableDisableAp, (uint)processor, Flag(enable), health is null ? 0 : Procedures.Scratch);
        if (status == EfiStatus.Success && this.GetProcessorInfo(processor) is { IsSuccess: true } info)
        {
            host.Machine.Processors.FirstOrDefault(cpu => cpu.ApicId == info.Value.ApicId)?.IsEnabled = enable;
        }

        return status;
    }

    /// <summary>The binary's number for a processor. It differs from the machine's if an AP before it never woke.</summary>
    public int? NumberOf(Processor cpu)
    {
        for (int number = cpu.Number; number >= 0; number--)
        {
            if (this.GetProcessorInfo(number) is { IsSuccess: true } info && info.Value.ApicId == cpu.ApicId)
            {
                return number;
            }
        }

        return null;
    }

    private static ulong Flag(bool value) => value ? 1u : 0u;

    // A timeout of less than a microsecond must not become 0, which means none.
    private ulong Microseconds(TimeSpan timeout) => timeout <= TimeSpan.Zero || Timing.IsEndless(timeout)
        ? 0
        : Math.Clamp((ulong)timeout.TotalMicroseconds, 1, Guest.WordSize == sizeof(uint) ? uint.MaxValue : ulong.MaxValue);

    private ulong Pointer<T>(Out<T>? result, int index = 0) =>
        result is null ? 0 : Procedures.Scratch + (ulong)(index * Guest.WordSize);

    private ulong[] WithThis(ReadOnlySpan<ulong> arguments) =>
        isSecond ? [ppi.Address, .. arguments] : [ppi.PeiServices, ppi.Address, .. arguments];

    private EfiStatus Call(Member member, params ReadOnlySpan<ulong> arguments) =>
        Guest.Decode(ppi.Call((int)member, WithThis(arguments)));

    private async ValueTask<EfiStatus> CallAsync(Member member, params ulong[] arguments) =>
        Guest.Decode(await ppi.CallAsync((int)member, WithThis(arguments)));
}
