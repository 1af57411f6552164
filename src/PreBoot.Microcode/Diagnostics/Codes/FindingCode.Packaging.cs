namespace PreBoot.Microcode;

// PB0260 to PB0289: firmware folders, packages, and the gates of a release.
internal static partial class FindingCode
{
    public const string HiddenFirmwareFile = "PB0260";
    public const string OtherReleaseFolder = "PB0261";
    public const string UnsupportedPackage = "PB0262";
    public const string DanglingLink = "PB0263";
    public const string FirmwareMisses = "PB0270";
    public const string WrongConsumer = "PB0271";
    public const string NotTriedForConsumer = "PB0272";
    public const string BehindRelease = "PB0273";
    public const string NotInRelease = "PB0274";
    public const string KnownBadRevision = "PB0275";
    public const string ExcludesNothing = "PB0280";
    public const string ExcludesMore = "PB0281";
    public const string NestedVendorFolder = "PB0282";
    public const string EarlyOnlyPatch = "PB0283";
}
