namespace PreBoot.Hardware;

/// <summary>The four registers that CPUID returns.</summary>
/// <param name="Eax">EAX.</param>
/// <param name="Ebx">EBX.</param>
/// <param name="Ecx">ECX.</param>
/// <param name="Edx">EDX.</param>
public readonly record struct CpuidResult(uint Eax, uint Ebx, uint Ecx, uint Edx);

/// <summary>A stated answer to CPUID.</summary>
/// <param name="Leaf">The value of EAX.</param>
/// <param name="Subleaf">The value of ECX.</param>
/// <param name="Value">The answer.</param>
public sealed record CpuidLeaf(uint Leaf, uint Subleaf, CpuidResult Value)
{
    /// <summary>The first microcode revision that gives this answer. Of the entries that apply, the highest wins.</summary>
    public uint FromRevision { get; init; }
}
