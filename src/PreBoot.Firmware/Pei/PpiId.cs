using PreBoot.Images;

namespace PreBoot.Firmware;

/// <summary>Names a PPI. One that is only this has no interface: installing it announces that something has happened.</summary>
/// <param name="id">Its GUID, which alone identifies it.</param>
/// <param name="name">What reports call it.</param>
public class PpiId(Guid id, string name)
{
    /// <summary>Its GUID, which alone identifies it.</summary>
    public Guid Id { get; } = id;

    /// <summary>What reports call it.</summary>
    public string Name { get; } = name;

    /// <summary>Reads a GUID, or a well-known name such as <c>gEfiPeiMemoryDiscoveredPpiGuid</c>.</summary>
    /// <exception cref="Microcode.PreBootException">It is neither.</exception>
    public static PpiId Parse(string text) => Of(KnownGuids.Parse(text, "--ppi"));

    /// <summary>Whether the other names a PPI with the same GUID.</summary>
    public sealed override bool Equals(object? obj) => obj is PpiId other && other.Id == Id;

    /// <inheritdoc/>
    public sealed override int GetHashCode() => Id.GetHashCode();

    /// <summary>The name.</summary>
    public sealed override string ToString() => Name;

    internal static PpiId Of(Guid id) => new(id, KnownGuids.Describe(id));
}

/// <summary>Names a PPI, and the type of its interface.</summary>
/// <typeparam name="T">The interface.</typeparam>
/// <param name="id">Its GUID, which alone identifies it.</param>
/// <param name="name">What reports call it.</param>
public sealed class PpiId<T>(Guid id, string name) : PpiId(id, name)
    where T : class;
