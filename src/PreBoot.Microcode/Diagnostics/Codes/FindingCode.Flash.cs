namespace PreBoot.Microcode;

// PB0900 to PB0911: flash images.
internal static partial class FindingCode
{
    public const string StaleFitEntry = "PB0900";
    public const string StaleFitPointer = "PB0901";
    public const string DamagedFit = "PB0902";
    public const string FitOutOfOrder = "PB0903";
    public const string NotInFit = "PB0904";
    public const string DamagedFlashStructure = "PB0905";
    public const string LeftOverBytes = "PB0906";
    public const string NothingBehindFit = "PB0907";
    public const string FitOutOfReach = "PB0908";
    public const string CompressedPatch = "PB0909";
    public const string SlotTooSmall = "PB0910";
    public const string TooLargeForFlash = "PB0911";
}
