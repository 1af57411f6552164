namespace PreBoot.Firmware;

/// <summary>A hand-off block: what a PEI module leaves for later phases. Derive a record for each kind.</summary>
/// <param name="Id">The GUID that names its kind.</param>
public abstract record Hob(Guid Id);

/// <summary>A GUID extension HOB as bytes: the form in which C# modules and binaries hand each other HOBs of their own.</summary>
/// <param name="Id">The GUID that names its kind.</param>
/// <param name="Data">What follows the GUID. From a binary it comes padded to a multiple of 8 bytes.</param>
public sealed record GuidHob(Guid Id, ReadOnlyMemory<byte> Data) : Hob(Id);
