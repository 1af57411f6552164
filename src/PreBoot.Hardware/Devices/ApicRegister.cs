namespace PreBoot.Hardware;

/// <summary>The local APIC's registers, by offset in its page: Intel SDM volume 3A, table 11-1.</summary>
internal enum ApicRegister
{
    Id = 0x020,
    Version = 0x030,
    TaskPriority = 0x080,
    ArbitrationPriority = 0x090,
    ProcessorPriority = 0x0A0,
    EndOfInterrupt = 0x0B0,
    LogicalDestination = 0x0D0,
    DestinationFormat = 0x0E0,
    SpuriousVector = 0x0F0,
    FirstInService = 0x100,
    LastInterruptRequest = 0x270,
    ErrorStatus = 0x280,
    LvtCmci = 0x2F0,
    CommandLow = 0x300,
    CommandHigh = 0x310,
    LvtTimer = 0x320,
    LvtThermal = 0x330,
    LvtPerformance = 0x340,
    LvtLint0 = 0x350,
    LvtLint1 = 0x360,
    LvtError = 0x370,
    InitialCount = 0x380,
    CurrentCount = 0x390,
    DivideConfiguration = 0x3E0,
    SelfIpi = 0x3F0,
}

/// <summary>How a register of the local APIC resets, and which of its bits take a write.</summary>
internal readonly record struct ApicRegisterLayout(uint ResetValue, uint Writable, bool IsReadOnly = false)
{
    /// <summary>The mask bit of an entry in the local vector table.</summary>
    public const uint Masked = 1 << 16;

    /// <summary>Null for a reserved offset.</summary>
    public static ApicRegisterLayout? Of(ApicRegister register) => register switch
    {
        ApicRegister.Id or ApicRegister.CurrentCount => ReadOnly(0),
        ApicRegister.Version => ReadOnly(0x0006_0015),
        ApicRegister.TaskPriority => new(0, 0x0000_00FF),
        ApicRegister.ArbitrationPriority or ApicRegister.ProcessorPriority => ReadOnly(0),
        ApicRegister.EndOfInterrupt or ApicRegister.ErrorStatus or ApicRegister.SelfIpi => new(0, 0),
        ApicRegister.LogicalDestination => new(0, 0xFF00_0000),
        ApicRegister.DestinationFormat => new(0xFFFF_FFFF, 0xF000_0000),
        ApicRegister.SpuriousVector => new(0x0000_00FF, 0x0000_11FF),
        >= ApicRegister.FirstInService and <= ApicRegister.LastInterruptRequest => ReadOnly(0),
        ApicRegister.CommandLow => new(0, 0x000C_CFFF),
        ApicRegister.CommandHigh => new(0, 0xFF00_0000),
        ApicRegister.LvtTimer => new(Masked, 0x0003_00FF),
        ApicRegister.LvtCmci or ApicRegister.LvtThermal or ApicRegister.LvtPerformance => new(Masked, 0x0001_07FF),
        ApicRegister.LvtLint0 or ApicRegister.LvtLint1 => new(Masked, 0x0001_A7FF),
        ApicRegister.LvtError => new(Masked, 0x0001_00FF),
        ApicRegister.InitialCount => new(0, 0xFFFF_FFFF),
        ApicRegister.DivideConfiguration => new(0, 0x0000_000B),
        _ => null,
    };

    private static ApicRegisterLayout ReadOnly(uint value) => new(value, 0, IsReadOnly: true);
}
