namespace PreBoot.Microcode;

// PB0300 to PB0399: machine files and dumps of real machines.
internal static partial class FindingCode
{
    public const string TomlSyntax = "PB0301";
    public const string UnknownKey = "PB0302";
    public const string MissingKey = "PB0303";
    public const string BadValue = "PB0304";
    public const string ContradictingKeys = "PB0305";
    public const string NewerFormat = "PB0306";
    public const string NoSuchMachine = "PB0307";
    public const string NotAMachine = "PB0308";
    public const string OverlappingRegisters = "PB0309";
    public const string NotADump = "PB0350";
    public const string DamagedDump = "PB0351";
    public const string OtherVendor = "PB0352";
    public const string DumpTooLarge = "PB0353";
    public const string NoPlatformId = "PB0360";
    public const string NoRevision = "PB0361";
    public const string NoTopology = "PB0362";
    public const string PartialDump = "PB0363";
    public const string BorrowedMsrs = "PB0364";
    public const string UnevenPackage = "PB0365";
    public const string DumpedUnderHypervisor = "PB0366";
    public const string NoCpuidLeaves = "PB0367";
}
