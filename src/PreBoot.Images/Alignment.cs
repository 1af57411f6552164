namespace PreBoot.Images;

internal static class Alignment
{
    /// <summary>What Intel's manual asks of a patch's address.</summary>
    public const int OfPatch = 16;

    public static long AlignUp(this long value, long alignment) => (value + alignment - 1) / alignment * alignment;

    public static int AlignUp(this int value, int alignment) => checked((int)AlignUp((long)value, alignment));
}
