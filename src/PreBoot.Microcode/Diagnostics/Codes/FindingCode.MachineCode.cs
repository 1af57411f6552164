namespace PreBoot.Microcode;

// PB0616 to PB0639: what the interpreter sees machine code do wrong.
internal static partial class FindingCode
{
    public const string LackingInstruction = "PB0616";
    public const string ProcessorException = "PB0617";
    public const string NullWrite = "PB0618";
    public const string WildWrite = "PB0619";
    public const string FlashWrite = "PB0620";
    public const string WildRead = "PB0621";
    public const string WildJump = "PB0622";
    public const string StackOverflow = "PB0623";
    public const string CutOffByInit = "PB0624";
    public const string Race = "PB0625";
    public const string RacesUnchecked = "PB0626";
    public const string DeadLoop = "PB0627";
    public const string Runaway = "PB0628";
    public const string UndeliveredInterrupt = "PB0629";
    public const string NotIdentityMapped = "PB0630";
}
