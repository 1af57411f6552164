namespace PreBoot.Microcode;

// PB0220 to PB0299: archives, sets of patches and exports.
internal static partial class FindingCode
{
    public const string DamagedContainer = "PB0220";
    public const string UnsupportedCompression = "PB0221";
    public const string BadDat = "PB0222";
    public const string FoundBySearch = "PB0223";
    public const string IgnoredByKernel = "PB0230";
    public const string MisalignedInInitrd = "PB0231";
    public const string HiddenEarlyFile = "PB0232";
    public const string EmptyEarlyFile = "PB0233";
    public const string ConflictingPatches = "PB0240";
    public const string OnlyNewlySigned = "PB0241";
    public const string NotUnderKernelName = "PB0242";
    public const string NothingSelected = "PB0250";
    public const string OverXenLimit = "PB0251";
    public const string MixedVendors = "PB0252";
    public const string NotWholeDwords = "PB0253";
    public const string BadEpoch = "PB0254";
    public const string NotAnInitrd = "PB0255";
}
