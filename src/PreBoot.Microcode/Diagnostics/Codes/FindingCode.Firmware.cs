namespace PreBoot.Microcode;

// PB0500 to PB0509: what the firmware itself reports.
internal static partial class FindingCode
{
    public const string LoaderFoundDamage = "PB0501";
    public const string LoaderTimedOut = "PB0502";
    public const string ShadowFailed = "PB0503";
    public const string ModuleStalled = "PB0504";
    public const string ModuleFailed = "PB0505";
    public const string NoPermanentMemory = "PB0506";
    public const string MissedSmi = "PB0507";
    public const string EventRefused = "PB0508";
    public const string FlashTooLarge = "PB0509";
}
