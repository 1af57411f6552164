using System.Text.Json;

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
    extension(EfiStatus status)
    {
        /// <summary>As the specification writes it: <c>EFI_NOT_FOUND</c>.</summary>
        public string SpecName => $"EFI_{JsonNamingPolicy.SnakeCaseUpper.ConvertName(status.ToString())}";
    }
}
