namespace PreBoot.Firmware;

/// <summary>A hand-off block: what a PEI module leaves for later phases. Derive a record for each kind.</summary>
/// <param name="Id">The GUID that names its kind.</param>
public abstract record Hob(Guid Id);
