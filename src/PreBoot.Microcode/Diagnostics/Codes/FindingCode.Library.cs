namespace PreBoot.Microcode;

// PB0540 to PB0549: slips in using the library.
internal static partial class FindingCode
{
    public const string SecondLoader = "PB0540";
}
