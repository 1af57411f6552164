namespace PreBoot.Microcode;

// PB0912 to PB0939: the PEI modules of a flash image or a build folder.
internal static partial class FindingCode
{
    public const string SectionNotUnpacked = "PB0912";
    public const string NotAPeiModule = "PB0913";
    public const string NoSuchPeiModule = "PB0914";
    public const string AmbiguousModule = "PB0915";
    public const string NoPeiModules = "PB0916";
    public const string ForeignModule = "PB0917";
    public const string UnknownGuid = "PB0918";
    public const string BadPcd = "PB0919";
    public const string NoSuchPcd = "PB0920";
    public const string NoPcdDatabase = "PB0921";
    public const string UnfitSymbols = "PB0922";
}
