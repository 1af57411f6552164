using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Something that must hold at the end of a boot, or else it fails.</summary>
public abstract record Expectation
{
    private protected Expectation()
    {
    }
}

/// <summary>Processors run a revision: all enabled ones, unless narrowed. There must be at least one.</summary>
/// <param name="Revision">The revision.</param>
public sealed record RevisionExpectation(uint Revision) : Expectation
{
    /// <summary>Only those with this signature.</summary>
    public CpuSignature? Signature { get; init; }

    /// <summary>Only those with these numbers.</summary>
    public IReadOnlyList<int>? Processors { get; init; }
}

/// <summary>A finding is reported. It then counts as a note, and does not fail the boot.</summary>
/// <param name="Code">Its code.</param>
public sealed record FindingExpectation(string Code) : Expectation;

/// <summary>A processor is the BSP.</summary>
/// <param name="Processor">Its number.</param>
public sealed record BspExpectation(int Processor) : Expectation;
