namespace PreBoot.Microcode;

// PB0640 to PB0649: registers that firmware needs and the machine lacks.
internal static partial class FindingCode
{
    public const string UndeclaredPort = "PB0640";
    public const string UndeclaredMmio = "PB0641";
    public const string UnknownMsr = "PB0642";
    public const string UndeclaredPciRegister = "PB0643";
}
