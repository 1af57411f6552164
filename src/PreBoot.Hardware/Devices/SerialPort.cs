namespace PreBoot.Hardware;

/// <summary>A 16550 UART that sends at once and never receives. The names are those of the PC16550D datasheet.</summary>
internal sealed record SerialPort
{
    public const int PortCount = 8;

    private const byte DivisorLatchAccess = 1 << 7;
    private const byte FifoEnable = 1 << 0;
    private const byte FifosEnabled = 0xC0;
    private const byte NoInterruptPending = 0x01;
    private const byte TransmitterEmpty = 0x60;
    private const byte PeerReady = 0xB0;

    private byte divisorLow = 1;
    private byte divisorHigh;
    private byte interruptEnable;
    private byte fifoControl;
    private byte lineControl;
    private byte modemControl;
    private byte scratch;

    private enum Register
    {
        Data,
        InterruptEnable,
        Fifo,
        LineControl,
        ModemControl,
        LineStatus,
        ModemStatus,
        Scratch,
    }

    private bool ShowsDivisor => (lineControl & DivisorLatchAccess) != 0;

    public byte Read(int offset) => (Register)offset switch
    {
        Register.Data when ShowsDivisor => divisorLow,
        Register.InterruptEnable when ShowsDivisor => divisorHigh,
        Register.Data => 0,
        Register.InterruptEnable => interruptEnable,
        Register.Fifo when (fifoControl & FifoEnable) != 0 => FifosEnabled | NoInterruptPending,
        Register.Fifo => NoInterruptPending,
        Register.LineControl => lineControl,
        Register.ModemControl => modemControl,
        Register.LineStatus => TransmitterEmpty,
        Register.ModemStatus => PeerReady,
        _ => scratch,
    };

    /// <summary>Returns whether the byte goes out on the line.</summary>
    public bool Write(int offset, byte value)
    {
        switch ((Register)offset)
        {
            case Register.Data when ShowsDivisor: divisorLow = value; break;
            case Register.InterruptEnable when ShowsDivisor: divisorHigh = value; break;
            case Register.Data: return true;
            case Register.InterruptEnable: interruptEnable = value; break;
            case Register.Fifo: fifoControl = value; break;
            case Register.LineControl: lineControl = value; break;
            case Register.ModemControl: modemControl = value; break;
            case Register.Scratch: scratch = value; break;
        }

        return false;
    }
}
