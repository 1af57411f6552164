namespace PreBoot.Firmware;

/// <summary>A value, or the status that says why there is none. Both convert to it.</summary>
/// <typeparam name="T">What the service's out-parameter would hold.</typeparam>
public readonly record struct EfiResult<T>
{
    private readonly T? value;

    /// <summary>Makes a success.</summary>
    public EfiResult(T value) => this.value = value;

    private EfiResult(EfiStatus status, T? value) => (Status, this.value) = (status, value);

    /// <summary>What the service returned.</summary>
    public EfiStatus Status { get; }

    /// <summary>Whether there is a <see cref="Value"/>.</summary>
    public bool IsSuccess => Status == EfiStatus.Success;

    /// <summary>The result. Reading it is the counterpart of ASSERT_EFI_ERROR.</summary>
    /// <exception cref="InvalidOperationException">The service failed.</exception>
    public T Value =>
        IsSuccess ? value! : throw new InvalidOperationException($"The service returned {Status.SpecName}, and so no value.");

    /// <summary>Makes a success.</summary>
    public static implicit operator EfiResult<T>(T value) => new(value);

    /// <summary>Makes a failure.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The status is success, which needs a value.</exception>
    public static implicit operator EfiResult<T>(EfiStatus failure)
    {
        ArgumentOutOfRangeException.ThrowIfZero((int)failure, nameof(failure));
        return new(failure, default);
    }

    /// <summary>The value, or the status.</summary>
    public override string ToString() => IsSuccess ? $"{value}" : Status.SpecName;
}
