namespace PreBoot.Hardware;

/// <summary>
/// An emulated #GP. A procedure may catch it, as a "safe" MSR access does; if none does, the procedure has crashed.
/// </summary>
public sealed class GeneralProtectionException : Exception
{
    /// <summary>The interrupt vector of #GP.</summary>
    public const int Vector = 13;

    internal GeneralProtectionException(int processor, Msr msr, string action)
        : base($"#GP on {action}")
    {
        Processor = processor;
        Msr = msr;
    }

    /// <summary>The number of the processor that faulted.</summary>
    public int Processor { get; }

    /// <summary>The register that it accessed.</summary>
    public Msr Msr { get; }
}
