namespace PreBoot.Microcode;

// PB1100 to PB1139: PEI binaries, as the PEI core sees them.
internal static partial class FindingCode
{
    public const string MixedArchitectures = "PB1100";
    public const string BinaryGivenTwice = "PB1101";
    public const string BinaryCannotBePlaced = "PB1102";
    public const string OptionNeedsBinary = "PB1103";
    public const string Assertion = "PB1110";
    public const string ServiceNotOffered = "PB1111";
    public const string BadServicePointer = "PB1112";
    public const string ResetRequested = "PB1113";
    public const string NestedTooDeep = "PB1114";
    public const string HobListDamaged = "PB1115";
    public const string NoRoomForCore = "PB1116";
    public const string BadPeiMemory = "PB1117";
    public const string AllocationRefused = "PB1118";
    public const string ServicesWithoutEnd = "PB1119";
    public const string PpiWasMissing = "PB1120";
    public const string StandInWasUsed = "PB1121";
    public const string TooManyProcessors = "PB1122";
    public const string EventNotServed = "PB1123";
    public const string PoolTooLarge = "PB1124";
}
