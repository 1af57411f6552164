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
}
