namespace PreBoot.Firmware;

/// <summary>Names a PPI. One that is only this has no interface: installing it announces that something has happened.</summary>
/// <param name="Id">Its GUID, which alone identifies it.</param>
/// <param name="Name">What reports call it.</param>
public record PpiId(Guid Id, string Name)
{
    /// <summary>The name.</summary>
    public sealed override string ToString() => Name;
}

/// <summary>Names a PPI, and the type of its interface.</summary>
/// <typeparam name="T">The interface.</typeparam>
/// <param name="Id">Its GUID, which alone identifies it.</param>
/// <param name="Name">What reports call it.</param>
public sealed record PpiId<T>(Guid Id, string Name) : PpiId(Id, Name)
    where T : class;
