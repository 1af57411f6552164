using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>One write to a load MSR, with what hardware keeps to itself: why it did not take.</summary>
/// <param name="Processor">The number of the processor that wrote.</param>
/// <param name="Stage">When.</param>
/// <param name="Address">The value written.</param>
/// <param name="Patch">What the engine found there, if it has a patch's shape.</param>
/// <param name="RevisionBefore">The revision that the processor ran.</param>
/// <param name="Result">What the engine did.</param>
public sealed record LoadAttempt(int Processor, Stage Stage, ulong Address, Patch? Patch, uint RevisionBefore, LoadResult Result)
{
    /// <summary>Whether the write raised #GP. Every other refusal is silent.</summary>
    public bool RaisedFault => Result == LoadResult.AcrossSigningCutoff;
}

/// <summary>What an update engine did with a patch.</summary>
public enum LoadResult
{
    /// <summary>The processor now runs the patch's revision, which it may have done before.</summary>
    Accepted,

    /// <summary>There is no patch at the address.</summary>
    NotAPatch,

    /// <summary>The patch fails its checksum.</summary>
    BadChecksum,

    /// <summary>The patch is for another signature or platform id.</summary>
    WrongProcessor,

    /// <summary>The processor runs a newer revision.</summary>
    Older,

    /// <summary>The patch is signed in AMD's new way, and the running revision knows only the old.</summary>
    AcrossSigningCutoff,

    /// <summary>An injected fault refused it.</summary>
    RefusedByFault,

    /// <summary>An AMD patch states a minimum revision, and the processor runs an older one.</summary>
    BelowMinimum,
}

/// <summary>A write to a load MSR that has begun.</summary>
internal readonly record struct PendingLoad(ulong Address, FetchedPatch Fetched, VirtualTime Start, TimeSpan Duration);

internal readonly record struct FetchedPatch(Patch? Patch, bool IsIntact);
