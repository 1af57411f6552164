namespace PreBoot.Hardware;

/// <summary>A moment in a machine's life. It has nothing to do with the host's clock.</summary>
/// <param name="SincePowerOn">How long the machine has been on.</param>
public readonly record struct VirtualTime(TimeSpan SincePowerOn)
{
    /// <summary>A later moment.</summary>
    public static VirtualTime operator +(VirtualTime time, TimeSpan duration) => new(time.SincePowerOn + duration);

    /// <summary>The time between two moments.</summary>
    public static TimeSpan operator -(VirtualTime later, VirtualTime earlier) => later.SincePowerOn - earlier.SincePowerOn;

    /// <summary>The time since power-on, in a fitting unit.</summary>
    public override string ToString() => Timing.Format(SincePowerOn);

    internal static VirtualTime Later(VirtualTime first, VirtualTime second) =>
        first.SincePowerOn > second.SincePowerOn ? first : second;
}
