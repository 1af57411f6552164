namespace PreBoot.Hardware;

/// <summary>The bytes of the chipset's plain registers and of declared ones. A declared byte replaces the chipset's.</summary>
internal sealed class RegisterStore(Machine machine)
{
    private Dictionary<(AddressSpace Space, ulong Address), byte> written = [];

    public bool Has(AddressSpace space, ulong address, int length) =>
        (machine.DeclaredRegisters.Find(space, address, length) ?? Chipset.Registers.Find(space, address, length)) is not null;

    /// <exception cref="UndeclaredRegisterException">No register holds one of the bytes.</exception>
    public DeviceValue Read(AddressSpace space, ulong address, int size)
    {
        ulong value = 0;
        bool isClock = false;
        for (int index = 0; index < size; index++)
        {
            ulong at = address + (ulong)index;
            DeviceRegister register = Find(space, at) ?? throw Undeclared(space, at, size - index, isWrite: false);
            value |= (ulong)ByteOf(register, at) << (8 * index);
            isClock |= register.Kind == RegisterKind.AcpiTimer;
        }

        return new DeviceValue(value, isClock);
    }

    /// <exception cref="UndeclaredRegisterException">No register holds one of the bytes.</exception>
    public void Write(AddressSpace space, ulong address, int size, ulong value)
    {
        for (int index = 0; index < size; index++)
        {
            ulong at = address + (ulong)index;
            DeviceRegister register = Find(space, at) ?? throw Undeclared(space, at, size - index, isWrite: true);
            if (register.Kind == RegisterKind.Storage)
            {
                written[(space, at)] = (byte)(value >> (8 * index));
            }
        }
    }

    public void Reset() => written.Clear();

    public void CopyFrom(RegisterStore other) => written = new(other.written);

    private DeviceRegister? Find(AddressSpace space, ulong address) =>
        machine.DeclaredRegisters.Find(space, address) ?? Chipset.Registers.Find(space, address);

    private byte ByteOf(DeviceRegister register, ulong address)
    {
        if (written.TryGetValue((register.Space, address), out byte stored))
        {
            return stored;
        }

        ulong value = register.Kind == RegisterKind.AcpiTimer ? Clocks.AcpiTimerAt(machine.Now) : register.Value;
        ulong offset = address - register.Address;
        return offset < sizeof(ulong) ? (byte)(value >> (8 * (int)offset)) : (byte)0;
    }

    // Only the missing bytes are named, so that the lines to add overlap nothing.
    private UndeclaredRegisterException Undeclared(AddressSpace space, ulong address, int most, bool isWrite)
    {
        int size = 1;
        while (size < most && Find(space, address + (ulong)size) is null)
        {
            size++;
        }

        return new(BoardFindings.UndeclaredRegister(new DeviceRegister(space, address, size), isWrite));
    }
}
