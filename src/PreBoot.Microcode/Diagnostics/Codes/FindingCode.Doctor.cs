namespace PreBoot.Microcode;

// PB1200 to PB1239: what doctor finds on a real system.
internal static partial class FindingCode
{
    public const string StaleBootFiles = "PB1200";
    public const string LoaderTurnedOff = "PB1201";
    public const string CouldNotCheck = "PB1202";
    public const string HostLoadsMicrocode = "PB1203";
    public const string ProcessorNotModelled = "PB1204";
    public const string EntryInferred = "PB1205";
    public const string BootFileUnusable = "PB1206";
    public const string NextBootGoesBack = "PB1207";
    public const string AllPlatformIdsTried = "PB1208";
    public const string RebootDue = "PB1209";
    public const string ShouldHaveLoaded = "PB1210";
    public const string ReliesOnFirmware = "PB1211";
    public const string InstalledFileHidden = "PB1212";
    public const string InstalledFileDamaged = "PB1213";
    public const string KernelLogComplains = "PB1214";
}
