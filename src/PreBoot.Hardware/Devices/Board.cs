namespace PreBoot.Hardware;

/// <summary>What a read of a device gave.</summary>
/// <param name="Value">The bytes, in little-endian order.</param>
/// <param name="IsClock">Whether time alone changes it, so that a loop which polls it is waiting.</param>
internal readonly record struct DeviceValue(ulong Value, bool IsClock = false);

/// <summary>Routes port and memory-mapped accesses to the devices. A declared register comes before any built-in one.</summary>
/// <remarks>
/// Accesses take no time and are no scheduling points: that is the caller's job. Each throws
/// <see cref="UndeclaredRegisterException"/> where nothing answers.
/// </remarks>
internal sealed class Board
{
    /// <summary>Below this is RAM.</summary>
    public const ulong LowestMmio = StagingMailbox.FirstAddress;

    private readonly Machine machine;
    private readonly RegisterStore registers;
    private SerialPort com1 = new();
    private SerialPort com2 = new();
    private uint configAddress;

    public Board(Machine machine)
    {
        this.machine = machine;
        registers = new RegisterStore(machine);
        Debug = new DebugLog(machine);
    }

    public DebugLog Debug { get; }

    /// <summary>Whatever executes code on the processors. A fork does not inherit it.</summary>
    public IInterruptListener? Listener { get; set; }

    public DeviceValue ReadPort(Processor cpu, ushort port, int size)
    {
        if (IsDeclared(AddressSpace.Port, port, size))
        {
            return registers.Read(AddressSpace.Port, port, size);
        }

        if (port == Chipset.ConfigAddressPort && size == sizeof(uint))
        {
            return new DeviceValue(configAddress);
        }

        if (IsWithin(port, size, Chipset.ConfigDataPort, sizeof(uint)))
        {
            return SelectedBy(port) is { } selected ? ReadConfig(selected, size) : new DeviceValue(AllOnes(size));
        }

        if (SerialAt(port, size) is { } serial)
        {
            return new DeviceValue(serial.Read(port % SerialPort.PortCount));
        }

        if (IsAcpiTimer(port, size))
        {
            ulong count = Clocks.AcpiTimerAt(cpu.Machine.Now) >> (8 * (port % sizeof(uint)));
            return new DeviceValue(count & AllOnes(size), IsClock: true);
        }

        return registers.Read(AddressSpace.Port, port, size);
    }

    public void WritePort(Processor cpu, ushort port, int size, uint value)
    {
        if (IsDeclared(AddressSpace.Port, port, size))
        {
            registers.Write(AddressSpace.Port, port, size, value);
        }
        else if (port == Chipset.ConfigAddressPort && size == sizeof(uint))
        {
            configAddress = value;
        }
        else if (IsWithin(port, size, Chipset.ConfigDataPort, sizeof(uint)))
        {
            if (SelectedBy(port) is { } selected)
            {
                registers.Write(AddressSpace.Pci, selected, size, value);
            }
        }
        else if (SerialAt(port, size) is { } serial)
        {
            if (serial.Write(port % SerialPort.PortCount, (byte)value))
            {
                Debug.Write(cpu, (byte)value);
            }
        }
        else if (!IsAcpiTimer(port, size))
        {
            registers.Write(AddressSpace.Port, port, size, value);
            Log(cpu, port, (uint)(value & AllOnes(size)));
        }
    }

    /// <summary>Whether a device has the address, in front of any flash. A local APIC that was moved is not seen here.</summary>
    public bool IsMmio(ulong address) =>
        IsWithin(address, 1, LocalApic.DefaultAddress, LocalApic.PageSize)
        || IsDeclared(AddressSpace.Mmio, address, 1)
        || ConfigAt(address) is not null
        || MailboxAt(address) is not null;

    public DeviceValue ReadMmio(Processor cpu, ulong address, int size)
    {
        if (IsDeclared(AddressSpace.Mmio, address, size))
        {
            return registers.Read(AddressSpace.Mmio, address, size);
        }

        if (cpu.Apic.RegisterAt(address, size) is { } register)
        {
            return new DeviceValue(cpu.Apic.Read(register), IsClock: register == ApicRegister.CurrentCount);
        }

        if (ConfigAt(address) is { } config)
        {
            return ReadConfig(config, size);
        }

        return size == sizeof(uint) && MailboxAt(address) is { } mailbox
            ? new DeviceValue(mailbox.Read(address - mailbox.Address))
            : registers.Read(AddressSpace.Mmio, address, size);
    }

    public void WriteMmio(Processor cpu, ulong address, int size, ulong value)
    {
        if (IsDeclared(AddressSpace.Mmio, address, size))
        {
            registers.Write(AddressSpace.Mmio, address, size, value);
        }
        else if (cpu.Apic.RegisterAt(address, size) is { } register)
        {
            cpu.Apic.Write(register, (uint)value);
        }
        else if (ConfigAt(address) is { } config)
        {
            registers.Write(AddressSpace.Pci, config, size, value);
        }
        else if (size == sizeof(uint) && MailboxAt(address) is { } mailbox)
        {
            mailbox.Write(address - mailbox.Address, (uint)value);
        }
        else
        {
            registers.Write(AddressSpace.Mmio, address, size, value);
        }
    }

    /// <summary>The debug log stands for the terminal at the other end of the cable, so it keeps its text.</summary>
    public void Reset()
    {
        registers.Reset();
        (com1, com2, configAddress) = (new(), new(), 0);
    }

    public void CopyFrom(Board other)
    {
        registers.CopyFrom(other.registers);
        Debug.CopyFrom(other.Debug);
        (com1, com2, configAddress) = (other.com1 with { }, other.com2 with { }, other.configAddress);
    }

    private static ulong AllOnes(int size) => ulong.MaxValue >> (64 - (8 * size));

    private static bool IsWithin(ulong address, int size, ulong start, ulong length) =>
        address >= start && address - start <= length - (ulong)size;

    private bool IsDeclared(AddressSpace space, ulong address, int size) =>
        machine.DeclaredRegisters.Find(space, address, size) is not null;

    private void Log(Processor cpu, ushort port, uint value)
    {
        if (port == Chipset.DebugConsolePort)
        {
            Debug.Write(cpu, (byte)value);
        }
        else if (port == Chipset.PostCodePort)
        {
            Debug.Post(cpu, value);
        }
    }

    private SerialPort? SerialAt(ushort port, int size) => (port - (port % SerialPort.PortCount), size) switch
    {
        (Chipset.Com1, sizeof(byte)) => com1,
        (Chipset.Com2, sizeof(byte)) => com2,
        _ => null,
    };

    private bool IsAcpiTimer(ushort port, int size)
    {
        if ((Read(Chipset.AcpiControl) & Chipset.AcpiEnable) == 0)
        {
            return false;
        }

        return IsWithin(port, size, (Read(Chipset.PmBase) & Chipset.PmBaseMask) + Chipset.PmTimerOffset, sizeof(uint));
    }

    private ulong Read(DeviceRegister register) => registers.Read(register.Space, register.Address, register.Size).Value;

    private ulong? SelectedBy(ushort dataPort) => (configAddress & Chipset.ConfigEnable) == 0
        ? null
        : PciAddress.FromConfigAddress(configAddress).Packed + (ulong)(dataPort - Chipset.ConfigDataPort);

    // Flash that is large enough to reach a window hides it.
    private ulong? ConfigAt(ulong address)
    {
        foreach (ulong window in Chipset.ConfigWindows)
        {
            if (IsWithin(address, 1, window, PciAddress.SpaceSize) && address < machine.Memory.Flash.Start)
            {
                return address - window;
            }
        }

        return null;
    }

    // Software probes for a function by its identity, and an empty slot answers with all ones.
    private DeviceValue ReadConfig(ulong address, int size)
    {
        int offset = PciAddress.Unpack(address).Offset;
        bool isProbe = offset + size <= sizeof(uint);
        return isProbe && !registers.Has(AddressSpace.Pci, address - (ulong)offset, PciAddress.FunctionSize)
            ? new DeviceValue(AllOnes(size))
            : registers.Read(AddressSpace.Pci, address, size);
    }

    private StagingMailbox? MailboxAt(ulong address) => StagingMailbox.At(machine, address);
}
