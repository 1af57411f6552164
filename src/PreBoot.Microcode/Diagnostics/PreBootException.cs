namespace PreBoot.Microcode;

/// <summary>The input cannot be used, or the output cannot be written. The findings say why.</summary>
public sealed class PreBootException : Exception
{
    /// <summary>Makes an exception of one or more findings.</summary>
    public PreBootException(params IReadOnlyList<Finding> findings)
        : base(string.Join('\n', findings))
    {
        Findings = findings;
    }

    /// <summary>What is wrong.</summary>
    public IReadOnlyList<Finding> Findings { get; }
}
