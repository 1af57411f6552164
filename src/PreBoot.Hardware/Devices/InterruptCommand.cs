namespace PreBoot.Hardware;

/// <summary>What an interprocessor interrupt (IPI) asks of its targets.</summary>
internal enum DeliveryMode
{
    Fixed = 0,
    LowestPriority = 1,
    Smi = 2,
    Nmi = 4,
    Init = 5,
    Startup = 6,
}

internal enum DestinationShorthand
{
    None,
    Self,
    All,
    AllButSelf,
}

/// <summary>A value of the interrupt command register: Intel SDM volume 3A, figure 11-12.</summary>
internal readonly record struct InterruptCommand(uint Low, uint Destination)
{
    public byte Vector => (byte)Low;

    public DeliveryMode Mode => (DeliveryMode)((Low >> 8) & 7);

    public bool IsLogical => (Low & (1 << 11)) != 0;

    public bool IsAssert => (Low & (1 << 14)) != 0;

    public bool IsLevelTriggered => (Low & (1 << 15)) != 0;

    public DestinationShorthand Shorthand => (DestinationShorthand)((Low >> 18) & 3);

    /// <summary>The second half of the Pentium's INIT sequence, which resets nothing.</summary>
    public bool IsInitDeassert => Mode == DeliveryMode.Init && IsLevelTriggered && !IsAssert;
}

/// <summary>Hears of each IPI within the sender's write to its command register, once for each target.</summary>
internal interface IInterruptListener
{
    /// <summary>The target stops where it stands. An AP then waits for a start-up IPI (SIPI).</summary>
    void Init(Processor sender, Processor target);

    /// <summary>The target was waiting, and begins in real mode at the page that the vector numbers.</summary>
    void Startup(Processor sender, Processor target, byte vector);

    void Interrupt(Processor sender, Processor target, DeliveryMode mode, byte vector);
}
