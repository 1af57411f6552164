using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Why a boot stopped, and what the user should know about that.</summary>
internal sealed record Ending(EndingKind Kind, Finding? Finding = null)
{
    public string Description => Kind switch
    {
        EndingKind.Reported => "ran until it had reported",
        EndingKind.Matched => "ran until the awaited line",
        EndingKind.Quiet => "ran until it fell silent",
        EndingKind.Exited => "ran until it exited",
        _ => Finding!.Summary,
    };

    public bool IsGood => Kind is EndingKind.Reported or EndingKind.Matched or EndingKind.Quiet or EndingKind.Exited;

    /// <summary>Whether the guest may not have had its chance to load.</summary>
    public bool IsPremature =>
        Kind is EndingKind.Panicked or EndingKind.TripleFault or EndingKind.TimedOut or EndingKind.NoLoader;
}

internal enum EndingKind
{
    /// <summary>The guest has said how its loader fared.</summary>
    Reported,

    /// <summary>A line matched the user's pattern.</summary>
    Matched,

    /// <summary>A guest that does not report has used the MSRs on every core, and then fell silent.</summary>
    Quiet,

    /// <summary>An unknown guest powered off, reset the machine, or exited with success.</summary>
    Exited,

    Failed,
    Panicked,
    TripleFault,
    TimedOut,

    /// <summary>The guest cannot load microcode, so it was not left to run.</summary>
    NoLoader,
}
