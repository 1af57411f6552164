using PreBoot.Hardware;

namespace PreBoot.X86;

// Ports, MMIO, MSRs and waiting. Each access is a scheduling point.
internal sealed partial class Core
{
    private const uint FsBaseMsr = 0xC000_0100, GsBaseMsr = 0xC000_0101;
    private const int PausesPerTurn = 8;

    private int pauses;

    /// <summary>What it wrote to the load MSR, when it stops for that.</summary>
    public ulong LoadAddress { get; private set; }

    public ulong ReadPort(ushort port, int size)
    {
        BeginAccess();
        return EndRead(machine.Board.ReadPort(Processor, port, size));
    }

    public void WritePort(ushort port, int size, uint value)
    {
        BeginAccess();
        machine.Board.WritePort(Processor, port, size, value);

        // Choosing a PCI register changes nothing, and some timer libraries do it for each reading.
        if (port != Chipset.ConfigAddressPort)
        {
            Spin.NoteProgress();
        }
    }

    public CpuidResult Cpuid(uint leaf, uint subleaf)
    {
        BeginAccess();
        return Processor.Cpuid(leaf, subleaf);
    }

    public ulong ReadTsc()
    {
        BeginAccess();
        return EndRead(new DeviceValue(Processor.ReadTsc(), IsClock: true));
    }

    public ulong ReadMsr(uint number)
    {
        if (number is FsBaseMsr or GsBaseMsr)
        {
            return Registers[Slot.FsBase + (int)(number - FsBaseMsr)];
        }

        BeginAccess();
        try
        {
            var msr = new Msr(number);
            return EndRead(new DeviceValue(Processor.ReadMsr(msr), msr.IsClock));
        }
        catch (GeneralProtectionException fault)
        {
            throw Raise(fault);
        }
    }

    public void WriteMsr(uint number, ulong value)
    {
        Spin.NoteProgress();
        if (number is FsBaseMsr or GsBaseMsr)
        {
            Registers[Slot.FsBase + (int)(number - FsBaseMsr)] = value;
            return;
        }

        var msr = new Msr(number);
        if (msr == Msr.LoadTriggerOf(Processor.Identity.Vendor))
        {
            LoadAddress = value;
            Stop(StopReason.Loads);
            return;
        }

        BeginAccess();
        try
        {
            Processor.WriteMsr(msr, value);
        }
        catch (GeneralProtectionException fault)
        {
            throw Raise(fault);
        }
    }

    public CrashException Raise(GeneralProtectionException fault) =>
        BoardFindings.ForUnknownMsr(Processor, fault.Msr) is { } unknown
            ? Crash(unknown)
            : Raise(Trap.GeneralProtection, $"The processor gave a {fault.Message}.");

    public void Halt() => Stop(StopReason.Halts);

    public void Pause()
    {
        ChargeTime(Timing.ShortestPause);
        Spin.NotePause();
        if (!isAlone && ++pauses % PausesPerTurn == 0)
        {
            Stop(StopReason.TurnOver);
        }
    }

    /// <summary>The instruction that is executing has made another processor ready, which may go first.</summary>
    public void NoteWakingOther()
    {
        isAlone = false;
        Spin.NoteProgress();
        Stop(StopReason.BurstOver);
    }

    /// <summary>Looks at <see cref="SpinDetector.NextProbeAt"/> again before the next block.</summary>
    public void CheckSoon() => nextCheck = 0;

    private void ReadMmio(ulong address, Span<byte> into)
    {
        for (int offset = 0, size; offset < into.Length; offset += size)
        {
            size = DeviceAccessSize(into.Length - offset);
            BeginAccess();
            LittleEndian.Write(into[offset..], size, EndRead(machine.Board.ReadMmio(Processor, address + (ulong)offset, size)));
        }
    }

    private void WriteMmio(ulong address, ReadOnlySpan<byte> bytes)
    {
        Spin.NoteProgress();
        for (int offset = 0, size; offset < bytes.Length; offset += size)
        {
            size = DeviceAccessSize(bytes.Length - offset);
            BeginAccess();
            machine.Board.WriteMmio(Processor, address + (ulong)offset, size, LittleEndian.Read(bytes[offset..], size));
        }
    }

    private static int DeviceAccessSize(int bytesLeft) => 1 << int.Log2(Math.Min(bytesLeft, sizeof(ulong)));

    private void BeginAccess()
    {
        ChargeTime(Timing.Access);
        PassSchedulingPoint();
    }

    private ulong EndRead(DeviceValue read)
    {
        if (read.IsClock)
        {
            Spin.NoteClockRead();
        }
        else
        {
            Spin.NoteDeviceRead();
        }

        return read.Value;
    }
}
