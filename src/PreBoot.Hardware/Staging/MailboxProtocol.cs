namespace PreBoot.Hardware;

/// <summary>The registers and messages of Intel's staging mailbox.</summary>
internal static class MailboxProtocol
{
    public const ulong Control = 0x0;
    public const uint ControlAbort = 1u << 0;
    public const uint ControlGo = 1u << 31;

    public const ulong Status = 0x4;
    public const uint StatusError = 1u << 2;
    public const uint StatusReady = 1u << 31;

    public const ulong WriteData = 0x8;
    public const ulong ReadData = 0xC;

    /// <summary>
    /// The lower half of every header: Intel's PCI vendor id, and the object type. The upper half is the size in dwords.
    /// </summary>
    public const uint HeaderTag = 0x8086 | (0xB << 16);

    /// <summary>A 64-bit header and a 64-bit command.</summary>
    public const int RequestHeaderDwords = 4;
    public const uint LoadCommand = 3;
    public const int MaxChunk = 4096;

    /// <summary>A 64-bit header, the next offset and a status.</summary>
    public const int ResponseDwords = 4;
    public const uint EndOffset = 0xFFFFFFFF;
    public const uint ResponseSuccess = 1u << 0;
    public const uint ResponseProgress = 1u << 1;
    public const uint ResponseError = 1u << 2;
}
