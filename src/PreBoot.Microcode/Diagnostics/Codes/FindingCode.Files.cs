namespace PreBoot.Microcode;

// PB0200 to PB0219: files that cannot be read or written.
internal static partial class FindingCode
{
    public const string MissingFile = "PB0200";
    public const string CannotRead = "PB0201";
    public const string IsFolder = "PB0202";
    public const string InputOverLimit = "PB0203";
    public const string NotText = "PB0204";
    public const string SkippedFiles = "PB0205";
    public const string SkippedFolders = "PB0206";
    public const string EmptyFolder = "PB0207";
    public const string NameNotUtf8 = "PB0208";
    public const string OutputExists = "PB0210";
    public const string OutputIsInput = "PB0211";
    public const string NotAFile = "PB0212";
    public const string NoOutputFolder = "PB0213";
    public const string CannotWrite = "PB0214";
    public const string ArgumentNotUtf8 = "PB0215";
    public const string OutOfMemory = "PB0216";
}
