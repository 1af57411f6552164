namespace PreBoot.Hardware;

/// <summary>
/// As much of Intel's Q35 and ICH9 as OVMF's timer library asks for, in the state in which a platform module leaves it.
/// The names are those of the ICH9 datasheet, 13.1 and 13.8.3.
/// </summary>
internal static class Chipset
{
    public const ushort PostCodePort = 0x80;
    public const ushort DebugConsolePort = 0x402;
    public const ushort Com1 = 0x3F8;
    public const ushort Com2 = 0x2F8;
    public const ushort ConfigAddressPort = 0xCF8;
    public const ushort ConfigDataPort = 0xCFC;

    /// <summary>OVMF writes to the debug console only if a read gives this.</summary>
    public const byte DebugConsoleMagic = 0xE9;

    public const uint ConfigEnable = 1u << 31;
    public const uint PmBaseMask = 0xFF80;
    public const uint AcpiEnable = 1 << 7;
    public const int PmTimerOffset = 8;

    /// <summary>Where configuration space is mapped. OVMF has used the first since 2023, and the second before.</summary>
    public static readonly ulong[] ConfigWindows = [0xE000_0000, 0xB000_0000];

    public static readonly DeviceRegister PmBase = Lpc(0x40, 4, "PMBASE", 0x0601, RegisterKind.Storage);
    public static readonly DeviceRegister AcpiControl = Lpc(0x44, 1, "ACPI_CNTL", AcpiEnable, RegisterKind.Storage);

    public static readonly RegisterMap Registers = RegisterMap.Of(
    [
        HostBridge(0x00, 2, "VID", 0x8086),
        HostBridge(0x02, 2, "DID", 0x29C0),
        Lpc(0x00, 2, "VID", 0x8086),
        Lpc(0x02, 2, "DID", 0x2918),
        PmBase,
        AcpiControl,
        new(AddressSpace.Port, PostCodePort, 4) { Name = "POST code" },
        new(AddressSpace.Port, DebugConsolePort, 1)
        {
            Name = "debug console",
            Value = DebugConsoleMagic,
            Kind = RegisterKind.Constant,
        },
    ]);

    private static DeviceRegister HostBridge(int offset, int size, string name, ulong value) =>
        DeviceRegister.Pci(0, 0, 0, offset, size) with { Name = name, Value = value, Kind = RegisterKind.Constant };

    private static DeviceRegister Lpc(
        int offset, int size, string name, ulong value, RegisterKind kind = RegisterKind.Constant) =>
        DeviceRegister.Pci(0, 0x1F, 0, offset, size) with { Name = name, Value = value, Kind = kind };
}
