namespace PreBoot.Microcode;

// PB1000 to PB1099: the compatibility commands and the host.
internal static partial class FindingCode
{
    public const string UnknownHost = "PB1000";
    public const string BrokenBundle = "PB1001";
    public const string TooManyFalseHeaders = "PB1002";
    public const string SyntheticPatchForHost = "PB1003";
    public const string UnidentifiedProcessor = "PB1004";
    public const string HostDidNotLoad = "PB1005";
    public const string HostAcrossCutoff = "PB1006";
}
