namespace PreBoot.Hardware;

/// <summary>Declares a register of a device that the model lacks, for firmware that touches it on its way.</summary>
/// <param name="Space">Where it is reached.</param>
/// <param name="Address">Its first port or byte. For PCI, see <see cref="Pci"/>.</param>
/// <param name="Size">Its length in bytes, up to 1 MiB for a whole block of registers.</param>
public sealed record DeviceRegister(AddressSpace Space, ulong Address, int Size)
{
    internal const int MaxSize = 1 << 20;

    /// <summary>Its name in the datasheet.</summary>
    public string Name { get; init; } = "";

    /// <summary>Its first eight bytes after a reset. Any further ones are zero.</summary>
    public ulong Value { get; init; }

    /// <summary>What reads and writes do.</summary>
    public RegisterKind Kind { get; init; }

    internal ulong End => Address + (ulong)Size;

    /// <summary>Whether all of it lies where its space can have a register.</summary>
    internal bool IsInRange =>
        Size is >= 1 and <= MaxSize && Address >= Space.First && Address < Space.End && End <= Space.End;

    /// <summary>A register in the configuration space of a PCI function.</summary>
    public static DeviceRegister Pci(int bus, int device, int function, int offset, int size) =>
        new(AddressSpace.Pci, new PciAddress(bus, device, function, offset).Packed, size);
}

/// <summary>The ways in which a processor reaches a device.</summary>
public enum AddressSpace
{
    /// <summary>The ports of IN and OUT.</summary>
    Port,

    /// <summary>Memory-mapped registers. They lie above RAM, from 0xa0000000.</summary>
    Mmio,

    /// <summary>PCI configuration space, by ports or by its memory-mapped window.</summary>
    Pci,
}

/// <summary>How a declared register behaves.</summary>
public enum RegisterKind
{
    /// <summary>It holds what was last written.</summary>
    Storage,

    /// <summary>It drops writes, as a status or identity register does.</summary>
    Constant,

    /// <summary>It counts as the ACPI timer does, for a chipset that has the timer elsewhere.</summary>
    AcpiTimer,
}

internal static class AddressSpaces
{
    // MAXPHYADDR is at most 52: Intel SDM volume 3A, 4.1.4.
    private const ulong PhysicalEnd = 1ul << 52;
    private const ulong PortCount = 0x1_0000;

    extension(AddressSpace space)
    {
        public ulong First => space == AddressSpace.Mmio ? Board.LowestMmio : 0;

        public ulong End => space switch
        {
            AddressSpace.Port => PortCount,
            AddressSpace.Pci => PciAddress.SpaceSize,
            _ => PhysicalEnd,
        };
    }
}
