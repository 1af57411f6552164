namespace PreBoot.Hardware;

/// <summary>A byte of PCI configuration space.</summary>
internal readonly record struct PciAddress(int Bus, int Device, int Function, int Offset)
{
    public const int MaxBus = 0xFF;
    public const int MaxDevice = 0x1F;
    public const int MaxFunction = 7;
    public const int FunctionSize = 0x1000;
    public const ulong SpaceSize = 256 << 20;

    /// <summary>Its offset in the memory-mapped window: PCI Express Base Specification, 7.2.2.</summary>
    public ulong Packed => (ulong)((Bus << 20) | (Device << 15) | (Function << 12) | Offset);

    /// <summary>"00:1f.0", as lspci writes it.</summary>
    public string FunctionName => $"{Bus:x2}:{Device:x2}.{Function}";

    public static PciAddress Unpack(ulong packed) => new(
        Bus: (int)(packed >> 20) & MaxBus,
        Device: (int)(packed >> 15) & MaxDevice,
        Function: (int)(packed >> 12) & MaxFunction,
        Offset: (int)packed & (FunctionSize - 1));

    /// <summary>The dword that a value of CONFIG_ADDRESS selects: PCI Local Bus Specification 3.0, 3.2.2.3.2.</summary>
    public static PciAddress FromConfigAddress(uint value) => new(
        Bus: (int)(value >> 16) & MaxBus,
        Device: (int)(value >> 11) & MaxDevice,
        Function: (int)(value >> 8) & MaxFunction,
        Offset: (int)value & 0xFC);
}
