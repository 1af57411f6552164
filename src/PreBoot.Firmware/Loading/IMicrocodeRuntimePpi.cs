namespace PreBoot.Firmware;

/// <summary>
/// The firmware's part in loading microcode after boot. Forks of a boot share the instance, so keep its state in memory or HOBs.
/// </summary>
public interface IMicrocodeRuntimePpi
{
    /// <summary>Brings APs that were just hot-added or enabled to their revision.</summary>
    ValueTask UpdateAsync(DxeServices dxe, IReadOnlyList<int> processors);

    /// <summary>Restores every enabled processor's revision after S3, when only reserved memory has survived.</summary>
    ValueTask ResumeAsync(DxeServices dxe);
}
