namespace PreBoot.Hardware;

/// <summary>Declares an MSR that stores what is written to it.</summary>
/// <param name="Msr">Its index.</param>
/// <param name="Name">Its name in the manual.</param>
/// <param name="Scope">Which processors share one value.</param>
public sealed record MsrDefinition(Msr Msr, string Name, Scope Scope)
{
    /// <summary>Its value after a reset.</summary>
    public ulong ResetValue { get; init; }

    /// <summary>Decides whether a processor may write a value; if not, it gets #GP. By default every write is taken.</summary>
    public Func<Processor, ulong, bool>? Accepts { get; init; }
}
