using PreBoot.Images;

namespace PreBoot.Firmware;

/// <summary>
/// A PEI module as a firmware build made it, for IA32 or X64. It never changes, so any number of boots can share it.
/// </summary>
public sealed class PeiBinary
{
    internal PeiBinary(Peim peim) => Peim = peim;

    /// <summary>What reports call it.</summary>
    public string Name => Peim.Name;

    internal Peim Peim { get; }

    /// <summary>Reads a module from a PE, TE or FFS file, or out of a volume or flash image.</summary>
    /// <param name="source"><c>FILE</c>, <c>IMAGE:NAME</c> or <c>IMAGE:GUID</c>.</param>
    /// <exception cref="Microcode.PreBootException">It cannot be read, or is damaged.</exception>
    public static PeiBinary Load(string source) => new(Peim.Find(source));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
