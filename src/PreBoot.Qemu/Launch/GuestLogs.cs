namespace PreBoot.Qemu;

/// <summary>The files to which QEMU writes what a guest says, and how it ends.</summary>
internal sealed class GuestLogs
{
    private const int MaxTail = 1 << 16;

    private readonly ScratchFile serial;
    private readonly ScratchFile resets;

    public GuestLogs(ScratchFiles files, Guest guest)
    {
        (serial, resets) = (files.Add(), files.Add());
        Serial = new SerialLog(serial);
        Exit = new DebugExit(guest is ElfGuest or FirmwareGuest ? files.Add() : null);
    }

    public SerialLog Serial { get; }

    public DebugExit Exit { get; }

    // A reset ends QEMU, and only its log tells a triple fault from a reboot.
    public IEnumerable<string> Arguments =>
        ["-serial", $"file:{serial.Path}", .. Exit.Arguments, "-no-reboot", "-d", "cpu_reset", "-D", resets.Path];

    public bool ShowTripleFault => resets.ReadTail(MaxTail).Span.IndexOf("Triple fault"u8) >= 0;

    /// <summary>QEMU logs the first reset of each processor too.</summary>
    public bool ShowPowerOn => resets.Length > 0;
}
