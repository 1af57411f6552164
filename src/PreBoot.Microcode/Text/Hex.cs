using System.Globalization;

namespace PreBoot.Microcode;

/// <summary>How numbers are written in messages and JSON, and how users write them.</summary>
internal static class Hex
{
    /// <summary>Signatures and revisions: always eight digits.</summary>
    public static string Dword(uint value) => $"0x{value:x8}";

    /// <summary>Platform masks: at least two digits.</summary>
    public static string Mask(uint value) => $"0x{value:x2}";

    public static string Number(ulong value) => $"0x{value:x}";

    public static string Number(long value) => $"0x{value:x}";

    public static string Number(uint value) => $"0x{value:x}";

    public static bool HasPrefix(ReadOnlySpan<char> text) => text is ['0', 'x' or 'X', ..];

    /// <summary>Reads hexadecimal digits, with or without <c>0x</c>. Null if that is not all, or they are over 64 bits.</summary>
    public static ulong? Parse(ReadOnlySpan<char> text) => ParseDigits(HasPrefix(text) ? text[2..] : text);

    /// <summary>Like <see cref="Parse"/>, for a format that allows no <c>0x</c>.</summary>
    public static ulong? ParseDigits(ReadOnlySpan<char> digits) => Read(digits, NumberStyles.AllowHexSpecifier);

    /// <summary>Like <see cref="Parse"/>, for 32 bits.</summary>
    public static uint? ParseDword(ReadOnlySpan<char> text) =>
        Parse(text) is <= uint.MaxValue and ulong value ? (uint)value : null;

    /// <summary>Reads a number without a sign that is hexadecimal after <c>0x</c>, and else decimal.</summary>
    public static ulong? ParseOrDecimal(ReadOnlySpan<char> text) => HasPrefix(text) ? Parse(text) : Read(text, NumberStyles.None);

    // TryParse overlooks trailing NULs.
    private static ulong? Read(ReadOnlySpan<char> digits, NumberStyles style) =>
        !digits.EndsWith('\0') && ulong.TryParse(digits, style, CultureInfo.InvariantCulture, out ulong value) ? value : null;
}
