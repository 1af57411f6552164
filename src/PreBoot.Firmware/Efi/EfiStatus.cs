namespace PreBoot.Firmware;

/// <summary>
/// The UEFI status codes that the emulated services return, numbered as in the specification without the error bit.
/// </summary>
public enum EfiStatus
{
    /// <summary>EFI_SUCCESS.</summary>
    Success = 0,

    /// <summary>EFI_INVALID_PARAMETER.</summary>
    InvalidParameter = 2,

    /// <summary>EFI_UNSUPPORTED.</summary>
    Unsupported = 3,

    /// <summary>EFI_BUFFER_TOO_SMALL.</summary>
    BufferTooSmall = 5,

    /// <summary>EFI_NOT_READY.</summary>
    NotReady = 6,

    /// <summary>EFI_DEVICE_ERROR.</summary>
    DeviceError = 7,

    /// <summary>EFI_OUT_OF_RESOURCES.</summary>
    OutOfResources = 9,

    /// <summary>EFI_NOT_FOUND.</summary>
    NotFound = 14,

    /// <summary>EFI_ACCESS_DENIED.</summary>
    AccessDenied = 15,

    /// <summary>EFI_TIMEOUT.</summary>
    Timeout = 18,

    /// <summary>EFI_NOT_STARTED.</summary>
    NotStarted = 19,

    /// <summary>EFI_ALREADY_STARTED.</summary>
    AlreadyStarted = 20,
}

internal static class EfiStatusNames
{
    // By number, from appendix D of the UEFI specification. A binary may return any of them.
    private static readonly string[] Names =
    [
        "SUCCESS", "LOAD_ERROR", "INVALID_PARAMETER", "UNSUPPORTED", "BAD_BUFFER_SIZE", "BUFFER_TOO_SMALL", "NOT_READY",
        "DEVICE_ERROR", "WRITE_PROTECTED", "OUT_OF_RESOURCES", "VOLUME_CORRUPTED", "VOLUME_FULL", "NO_MEDIA", "MEDIA_CHANGED",
        "NOT_FOUND", "ACCESS_DENIED", "NO_RESPONSE", "NO_MAPPING", "TIMEOUT", "NOT_STARTED", "ALREADY_STARTED", "ABORTED",
        "ICMP_ERROR", "TFTP_ERROR", "PROTOCOL_ERROR", "INCOMPATIBLE_VERSION", "SECURITY_VIOLATION", "CRC_ERROR", "END_OF_MEDIA",
        "ERROR_29", "ERROR_30", "END_OF_FILE", "INVALID_LANGUAGE", "COMPROMISED_DATA", "IP_ADDRESS_CONFLICT", "HTTP_ERROR",
    ];

    extension(EfiStatus status)
    {
        /// <summary>As the specification writes it: <c>EFI_NOT_FOUND</c>.</summary>
        public string SpecName => (uint)status < Names.Length ? $"EFI_{Names[(int)status]}" : $"error 0x{(int)status:x}";
    }
}
