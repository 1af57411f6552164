namespace PreBoot.Microcode;

// PB0220 to PB0299: archives, sets of patches and exports.
internal static partial class FindingCode
{
    public const string DamagedContainer = "PB0220";
    public const string UnsupportedCompression = "PB0221";
    public const string BadDat = "PB0222";
    public const string FoundBySearch = "PB0223";
    public const string BadArchiveChecksum = "PB0224";
    public const string NoTrailer = "PB0225";
    public const string NotUnpacked = "PB0226";
    public const string NotSearched = "PB0227";
    public const string IgnoredByKernel = "PB0230";
    public const string MisalignedInInitrd = "PB0231";
    public const string HiddenEarlyFile = "PB0232";
    public const string EmptyEarlyFile = "PB0233";
    public const string TwoKernelImages = "PB0234";
    public const string NoSuchProfile = "PB0235";
    public const string ConflictingPatches = "PB0240";
    public const string OnlyNewlySigned = "PB0241";
    public const string NotUnderKernelName = "PB0242";
    public const string KernelMisses = "PB0243";
    public const string TooManyToBoot = "PB0244";
    public const string OlderKernelsMiss = "PB0246";
    public const string DropsListedPatch = "PB0247";
    public const string NothingSelected = "PB0250";
    public const string OverXenLimit = "PB0251";
    public const string MixedVendors = "PB0252";
    public const string NotWholeDwords = "PB0253";
    public const string BadEpoch = "PB0254";
    public const string NotAnInitrd = "PB0255";
}
