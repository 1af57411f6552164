using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What a guest has done so far, from which it is judged whether the boot is over.</summary>
/// <param name="machine">The machine.</param>
/// <param name="bridge">Null in a plain boot.</param>
/// <param name="awaitsReport">False if the user has named a line to wait for instead.</param>
internal sealed class BootProgress(Machine machine, MsrBridge? bridge, bool awaitsReport)
{
    public bool AwaitsReport { get; } = awaitsReport;

    public Vendor Vendor => machine.Spec.Vendor;

    public bool IsBridged => bridge is not null;

    /// <summary>The latest line that was not blank, not counting one that is being judged.</summary>
    public string? LastLine { get; set; }

    /// <summary>The lines about microcode.</summary>
    public List<string> Remarks { get; } = [];

    public IReadOnlyCollection<GuestAccess> Accesses => bridge?.Accesses ?? [];

    public bool BspWasUpdated => machine.Bsp.Revision != machine.Bsp.ResetRevision;

    /// <summary>Firmware leaves a core's further threads alone, so one thread of each is all that can be expected.</summary>
    public bool EveryCoreHasAccessed =>
        Accesses.Select(access => machine.Processors[access.Processor].Location.FirstOf(Scope.Core)).Distinct().Count()
        == machine.Spec.Packages.Sum(package => package.CoreCount);
}
