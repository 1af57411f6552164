namespace PreBoot.Microcode;

// PB0400 to PB0499: the early loaders of Linux and Xen.
internal static partial class FindingCode
{
    public const string NotAnObject = "PB0401";
    public const string BootFileTooLarge = "PB0402";
    public const string BadUcodeOption = "PB0403";
    public const string NoSuchModule = "PB0404";
    public const string NothingForKernel = "PB0405";
    public const string DiscardedForInvalidPatch = "PB0411";
    public const string DiscardedForStrayBytes = "PB0412";
    public const string KernelStopsReading = "PB0413";
    public const string UnknownKernel = "PB0414";
    public const string ModelStandsIn = "PB0415";
    public const string KnownByReleaseAlone = "PB0416";
    public const string DigestsNotFound = "PB0417";
    public const string OtherKernel = "PB0418";
    public const string KernelIdentified = "PB0419";
    public const string ApDidNotComeUp = "PB0420";
    public const string KernelOutOfMemory = "PB0421";
    public const string KernelNotIdentified = "PB0422";
}
