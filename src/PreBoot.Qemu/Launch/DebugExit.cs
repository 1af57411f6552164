namespace PreBoot.Qemu;

/// <summary>
/// QEMU's <c>isa-debug-exit</c> device: a guest writes a code to its port, and QEMU exits with twice that, plus 1.
/// </summary>
internal static class DebugExit
{
    public const byte Port = 0xF4;

    // Not 0 and 1, since QEMU itself fails with the status that code 0 gives.
    public const byte Pass = 0x10;
    public const byte Fail = 0x11;

    public static int? CodeOf(int exitStatus) => exitStatus % 2 == 1 ? exitStatus / 2 : null;
}
