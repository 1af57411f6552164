using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>EFI_MP_SERVICES_PROTOCOL, which adds a non-blocking mode and says which APs failed.</summary>
public interface IMpServicesProtocol : IMpServices
{
    /// <summary>Runs a procedure on every enabled AP.</summary>
    /// <param name="procedure">What each runs.</param>
    /// <param name="singleThread">Whether they take turns, by ascending number.</param>
    /// <param name="waitEvent">
    /// If given, the call returns at once, and this is set when the APs have finished or timed out.
    /// </param>
    /// <param name="timeout">For the whole call; zero for none.</param>
    /// <param name="failedCpuList">Receives the APs that did not finish. Where C has NULL, it is empty.</param>
    ValueTask<EfiStatus> StartupAllApsAsync(
        Procedure? procedure, bool singleThread, Signal? waitEvent, TimeSpan timeout, Out<IReadOnlyList<int>>? failedCpuList);

    /// <summary>Runs a procedure on one enabled AP.</summary>
    /// <param name="procedure">What it runs.</param>
    /// <param name="processor">Its number.</param>
    /// <param name="waitEvent">If given, the call returns at once, and this is set when the AP has finished or timed out.</param>
    /// <param name="timeout">Zero for none.</param>
    /// <param name="finished">Receives whether the procedure returned in time.</param>
    ValueTask<EfiStatus> StartupThisApAsync(
        Procedure? procedure, int processor, Signal? waitEvent, TimeSpan timeout, Out<bool>? finished);
}
