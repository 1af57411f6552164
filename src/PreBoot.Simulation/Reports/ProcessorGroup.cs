using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Processors that are alike and went through the same revisions.</summary>
/// <param name="Numbers">Their numbers, ascending.</param>
/// <param name="Identity">What they are.</param>
/// <param name="RevisionBefore">Their revision at reset.</param>
/// <param name="Revisions">Their revision after each of <see cref="BootReport.Stages"/>; null before they were hot-added.</param>
/// <param name="RevisionAfter">Their revision at the end.</param>
/// <param name="Outcome">How they fared.</param>
public sealed record ProcessorGroup(
    IReadOnlyList<int> Numbers,
    CpuIdentity Identity,
    uint RevisionBefore,
    IReadOnlyList<uint?> Revisions,
    uint RevisionAfter,
    ProcessorOutcome Outcome);

/// <summary>One processor at the end of a boot.</summary>
/// <param name="Number">Its number.</param>
/// <param name="ApicId">Its APIC id.</param>
/// <param name="Location">Its package, core and thread.</param>
/// <param name="IsBsp">Whether it is the BSP.</param>
/// <param name="Group">Its revisions and outcome, which it shares with others.</param>
public sealed record ProcessorReport(
    int Number, uint ApicId, Hardware.ProcessorLocation Location, bool IsBsp, ProcessorGroup Group)
{
    /// <summary>
    /// In a boot with binaries, whose load brought it to its revision: a module, <c>FIT</c> or <c>kernel</c>. Otherwise null.
    /// </summary>
    public string? LoadedBy { get; init; }
}

/// <summary>How a processor fared.</summary>
public enum ProcessorOutcome
{
    /// <summary>It runs the newest patch that it can take.</summary>
    Updated,

    /// <summary>No supplied patch is newer than its revision at reset.</summary>
    Current,

    /// <summary>No supplied patch fits it.</summary>
    NoPatch,

    /// <summary>A newer patch was supplied, and it did not get it.</summary>
    Missed,

    /// <summary>It refused a patch.</summary>
    Rejected,

    /// <summary>It did not come back from the loader.</summary>
    TimedOut,

    /// <summary>It is disabled, and so not judged.</summary>
    Disabled,

    /// <summary>It ran under QEMU without the bridge, where nothing can load.</summary>
    Unchecked,
}

internal static class ProcessorOutcomeNames
{
    extension(ProcessorOutcome outcome)
    {
        /// <summary>The name in reports and JSON.</summary>
        public string Key => outcome switch
        {
            ProcessorOutcome.NoPatch => "no-patch",
            ProcessorOutcome.TimedOut => "timed-out",
            _ => outcome.ToString().ToLowerInvariant(),
        };

        public Severity Severity => outcome switch
        {
            ProcessorOutcome.Missed or ProcessorOutcome.Rejected or ProcessorOutcome.TimedOut => Severity.Error,
            ProcessorOutcome.NoPatch => Severity.Warning,
            _ => Severity.Note,
        };
    }
}
