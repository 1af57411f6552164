namespace PreBoot.Microcode;

// PB0100 to PB0199: patches and bundles.
internal static partial class FindingCode
{
    public const string NotMicrocode = "PB0100";
    public const string TruncatedPatch = "PB0101";
    public const string BadPatchHeader = "PB0102";
    public const string BadChecksum = "PB0103";
    public const string BadExtendedTable = "PB0104";
    public const string NoPatchHeader = "PB0105";
    public const string StrayBytes = "PB0106";
    public const string NotInEquivalenceTable = "PB0107";
    public const string TooManyPatches = "PB0108";
    public const string UnsupportedPatch = "PB0109";
}
