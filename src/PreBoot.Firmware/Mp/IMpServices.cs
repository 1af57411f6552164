using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>
/// The blocking MP services that the PEI PPIs and the DXE protocol have in common. They answer as EDK II does, in its order of
/// checks. All but <see cref="WhoAmI"/> return <see cref="EfiStatus.DeviceError"/> on an AP.
/// </summary>
/// <remarks><see cref="MpServicesExtensions"/> has forms that return their results.</remarks>
public interface IMpServices
{
    /// <summary>Counts all processors, and the enabled ones.</summary>
    EfiStatus GetNumberOfProcessors(Out<int>? total, Out<int>? enabled);

    /// <summary>Describes a processor. Add <see cref="ProcessorInfo.ExtendedTopology"/> to the number to get that too.</summary>
    EfiStatus GetProcessorInfo(int processor, Out<ProcessorInfo>? info);

    /// <summary>Gives the caller's number.</summary>
    EfiStatus WhoAmI(Out<int>? processor);

    /// <summary>Runs a procedure on every enabled AP.</summary>
    /// <param name="procedure">What each runs.</param>
    /// <param name="singleThread">Whether they take turns, by ascending number.</param>
    /// <param name="timeout">
    /// For the whole call; zero for none. An AP that is still running then is reset, and stays usable.
    /// </param>
    ValueTask<EfiStatus> StartupAllApsAsync(Procedure? procedure, bool singleThread = false, TimeSpan timeout = default);

    /// <summary>Runs a procedure on one enabled AP.</summary>
    /// <param name="procedure">What it runs.</param>
    /// <param name="processor">Its number.</param>
    /// <param name="timeout">Zero for none.</param>
    ValueTask<EfiStatus> StartupThisApAsync(Procedure? procedure, int processor, TimeSpan timeout = default);

    /// <summary>
    /// Makes an AP the BSP. The caller carries on there, and must use <see cref="FirmwareServices.Cpu"/> afresh.
    /// </summary>
    ValueTask<EfiStatus> SwitchBspAsync(int processor, bool enableOldBsp = true);

    /// <summary>Enables or disables an AP.</summary>
    /// <param name="processor">Its number.</param>
    /// <param name="enable">Whether it is given work from now on.</param>
    /// <param name="health">
    /// If given, its <see cref="ProcessorStatus.Healthy"/> bit replaces the AP's. Other bits are ignored.
    /// </param>
    EfiStatus EnableDisableAp(int processor, bool enable, ProcessorStatus? health = null);
}

/// <summary>The second MP services PPI, which can include the BSP.</summary>
public interface IMpServices2 : IMpServices
{
    /// <summary>Runs a procedure on every enabled processor at once. The timeout never interrupts the BSP.</summary>
    ValueTask<EfiStatus> StartupAllCpusAsync(Procedure? procedure, TimeSpan timeout = default);
}
