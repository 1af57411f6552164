namespace PreBoot.Microcode;

/// <summary>How numbers are written in messages and JSON.</summary>
internal static class Hex
{
    /// <summary>Signatures and revisions: always eight digits.</summary>
    public static string Dword(uint value) => $"0x{value:x8}";

    /// <summary>Platform masks: at least two digits.</summary>
    public static string Mask(uint value) => $"0x{value:x2}";

    public static string Number(ulong value) => $"0x{value:x}";

    public static string Number(long value) => $"0x{value:x}";

    public static string Number(uint value) => $"0x{value:x}";
}
