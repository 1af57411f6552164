namespace PreBoot.Microcode;

// PB0700 to PB0799: QEMU, a guest's image, and a guest.
internal static partial class FindingCode
{
    public const string QemuMissing = "PB0701";
    public const string QemuFailed = "PB0702";
    public const string NoScratchSpace = "PB0703";
    public const string CannotPresent = "PB0704";
    public const string NotAKernel = "PB0705";
    public const string UnusableKernel = "PB0706";
    public const string NoLoader = "PB0707";
    public const string GuestTimedOut = "PB0708";
    public const string TripleFault = "PB0709";
    public const string GuestPanicked = "PB0710";
    public const string GuestEndedEarly = "PB0711";
    public const string GuestReportedFailure = "PB0712";
    public const string SerialLogFull = "PB0713";
    public const string LoaderSilent = "PB0714";
    public const string PlainBoot = "PB0715";
    public const string BadGuestOption = "PB0716";
    public const string UefiMissing = "PB0717";
    public const string UnusableFirmware = "PB0718";
    public const string ShadowUnused = "PB0719";
    public const string FirmwareLeftAlone = "PB0720";
    public const string UnusableDisk = "PB0721";
    public const string NothingBooted = "PB0722";
    public const string OnlyFirmwareLoads = "PB0723";
    public const string KernelFilesUnseen = "PB0724";
    public const string NoConsole = "PB0725";
    public const string EventIncomplete = "PB0726";
    public const string RunInterrupted = "PB0727";
    public const string KernelNotReached = "PB0728";
}
