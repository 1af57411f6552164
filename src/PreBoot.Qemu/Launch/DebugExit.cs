using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>The port to which a guest writes its exit code.</summary>
/// <remarks>
/// QEMU's <c>isa-debug-exit</c> makes the code into QEMU's own status, which keeps 7 bits of it. So where it can, a UART stands
/// there instead: no other device logs the low byte of a write of any width. Linux would take it for its console.
/// </remarks>
/// <param name="log">For the UART; null for <c>isa-debug-exit</c>.</param>
internal sealed class DebugExit(ScratchFile? log)
{
    public const string DeviceName = "isa-debug-exit";
    public const byte Port = 0xF4;

    // Not 0 and 1, since QEMU itself fails with the status that code 0 gives.
    public const byte Pass = 0x10;
    public const byte Fail = 0x11;

    // The last of the four indexes leaves the others to the user's own serial ports.
    public IEnumerable<string> Arguments => log is null
        ? ["-device", $"{DeviceName},iobase={Hex.Number(Port)},iosize=4"]
        : ["-chardev", $"file,id=exit,path={log.Path}", "-device", $"isa-serial,index=3,iobase={Hex.Number(Port)},chardev=exit"];

    /// <summary>The first code that the guest wrote to the UART, if any. It runs on until QEMU is ended.</summary>
    public uint? Code
    {
        get
        {
            Span<byte> first = stackalloc byte[1];
            return log?.Read(first, offset: 0) == 1 ? first[0] : null;
        }
    }

    /// <summary>The code that <c>isa-debug-exit</c> made into a status: twice the code, plus 1.</summary>
    public static uint? CodeOf(int exitStatus) => exitStatus % 2 == 1 ? (uint)exitStatus / 2 : null;
}
