using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What came of a late load. Its times are those of the model, not measurements.</summary>
/// <param name="Protocol">The kernel whose protocol was followed.</param>
/// <param name="Patch">The patch that it chose; null if it stopped no processor.</param>
public sealed record LateLoadReport(string Protocol, Patch? Patch)
{
    /// <summary>How many processors wrote the patch to their load MSR with success.</summary>
    public int Applied { get; internal init; }

    /// <summary>The packages whose mailbox took the whole patch.</summary>
    public IReadOnlyList<int> StagedPackages { get; internal init; } = [];

    /// <summary>For how long processors were stopped.</summary>
    public TimeSpan Stopped { get; internal init; }

    /// <summary>For how long they would have been, had nothing been staged.</summary>
    public TimeSpan StoppedWithoutStaging { get; internal init; }

    /// <summary>The CPUID leaves that answer differently afterwards, with their new values.</summary>
    public IReadOnlyList<CpuidLeaf> ChangedLeaves { get; internal init; } = [];

    /// <summary>The outcome in a line.</summary>
    public override string ToString() => Patch is null
        ? $"{Protocol} loaded nothing"
        : $"{Protocol} applied {Hex.Dword(Patch.Revision)} in {Plural.Of(Applied, "load")}; "
            + $"all stopped for a modelled {Timing.Format(Stopped)}"
            + (StagedPackages.Count == 0 ? "" : $" with staging, {Timing.Format(StoppedWithoutStaging)} without");
}
