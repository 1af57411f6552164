using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads <c>[[ports]]</c>, <c>[[mmio]]</c> and <c>[[pci]]</c>.</summary>
internal static class RegisterReader
{
    private static readonly (string, RegisterKind)[] Kinds =
        [("storage", RegisterKind.Storage), ("constant", RegisterKind.Constant), ("acpi-timer", RegisterKind.AcpiTimer)];

    public static List<DeviceRegister> ReadAll(TomlTable root)
    {
        List<(DeviceRegister Register, Location At)> declared =
        [
            .. root.ReadEach("ports", table => (ReadPort(table), table.Location)),
            .. root.ReadEach("mmio", table => (ReadMmio(table), table.Location)),
            .. root.ReadEach("pci", table => (ReadPci(table), table.Location)),
        ];
        List<DeviceRegister> registers = declared.ConvertAll(entry => entry.Register);
        if (RegisterMap.FindOverlap(registers) is var (first, second))
        {
            Location PlaceOf(DeviceRegister register) => declared.Find(entry => ReferenceEquals(entry.Register, register)).At;
            throw MachineFileErrors.OverlappingRegisters(PlaceOf(second), PlaceOf(first));
        }

        return registers;
    }

    private static DeviceRegister ReadPort(TomlTable table)
    {
        int port = table.Require("port", "port = 0x70").AsInt(0, ushort.MaxValue);
        return Read(table, AddressSpace.Port, (ulong)port, defaultSize: 1, AddressSpace.Port.End);
    }

    private static DeviceRegister ReadMmio(TomlTable table)
    {
        const AddressSpace Space = AddressSpace.Mmio;
        TomlValue value = table.Require("address", "address = 0xfed00000");
        ulong address = value.AsQword();
        return address >= Space.First && address < Space.End
            ? Read(table, Space, address, defaultSize: 4, Space.End)
            : throw value.Refuse($"an address above RAM, from {Hex.Number(Space.First)} to {Hex.Number(Space.End - 1)}");
    }

    private static DeviceRegister ReadPci(TomlTable table)
    {
        ulong function = ReadFunction(table.Require("function", "function = \"00:1f.0\"")).Packed;
        int offset = table.Require("offset", "offset = 0x40").AsInt(0, PciAddress.FunctionSize - 1);
        return Read(table, AddressSpace.Pci, function + (ulong)offset, defaultSize: 4, function + PciAddress.FunctionSize);
    }

    private static PciAddress ReadFunction(TomlValue value)
    {
        static int? Number(string digits) => Hex.Parse(digits) is <= byte.MaxValue and ulong number ? (int)number : null;

        return value.AsText().Trim().Split(':', '.').Select(Number).ToArray()
            is [{ } bus, <= PciAddress.MaxDevice and int device, <= PciAddress.MaxFunction and int function]
            ? new PciAddress(bus, device, function, Offset: 0)
            : throw value.Refuse("a bus, device and function as lspci writes them, such as \"00:1f.0\"");
    }

    private static DeviceRegister Read(TomlTable table, AddressSpace space, ulong address, int defaultSize, ulong end)
    {
        int room = (int)Math.Min(end - address, DeviceRegister.MaxSize);
        RegisterKind kind = table["kind"]?.AsChoice(Kinds) ?? RegisterKind.Storage;
        int usualSize = kind == RegisterKind.AcpiTimer ? sizeof(uint) : defaultSize;
        int size = table["size"]?.AsInt(1, room) ?? Math.Min(usualSize, room);
        return new DeviceRegister(space, address, size)
        {
            Name = table["name"]?.AsText() ?? "",
            Kind = kind,
            Value = table["value"] is { } value ? ReadValue(value, size) : 0,
        };
    }

    private static ulong ReadValue(TomlValue value, int size) =>
        size >= sizeof(ulong) || value.AsQword() >> (8 * size) == 0
            ? value.AsQword()
            : throw value.Refuse($"a number that fits in {Plural.Of(size, "byte")}, or raise size");
}
