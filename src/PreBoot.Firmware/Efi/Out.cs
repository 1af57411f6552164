namespace PreBoot.Firmware;

/// <summary>
/// An out-parameter as C has it: it can be null, a service may leave it unwritten, or write it after returning.
/// </summary>
/// <typeparam name="T">What it points at.</typeparam>
public sealed class Out<T>
{
    private T? value;

    /// <summary>Whether the service has written it.</summary>
    public bool IsSet { get; private set; }

    /// <summary>What the service wrote.</summary>
    /// <exception cref="InvalidOperationException">It is read before it is written.</exception>
    public T Value
    {
        get => IsSet ? value! : throw new InvalidOperationException("The service has not written this out-parameter.");
        set => (this.value, IsSet) = (value, true);
    }

    internal EfiResult<T> ToResult(EfiStatus status) => status == EfiStatus.Success ? new EfiResult<T>(Value) : status;
}
