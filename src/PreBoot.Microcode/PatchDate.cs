namespace PreBoot.Microcode;

/// <summary>The date in a patch header. Vendors have shipped impossible ones, such as month 13, so it stays raw.</summary>
/// <param name="Packed">Binary-coded decimal, as <c>mmddyyyy</c>.</param>
public readonly record struct PatchDate(uint Packed)
{
    /// <summary>The calendar date, or null if the header names none.</summary>
    public DateOnly? Date => DateOnly.TryParseExact(ToString(), "yyyy-MM-dd", out DateOnly date) ? date : null;

    /// <summary>Whether it has the digits of a vendor's date, which tells a header from other data.</summary>
    internal bool LooksGenuine =>
        (Packed & 0xFFFF) is >= 0x1970 and <= 0x2199
        && (Packed >> 24) is >= 1 and <= 0x31
        && ((Packed >> 16) & 0xFF) is >= 1 and <= 0x31;

    /// <summary>The three numbers, whether or not they make a date. Null if a digit is not decimal.</summary>
    internal (int Year, int Month, int Day)? Numbers => int.TryParse($"{Sortable:x8}", out int digits)
        ? (digits / 10_000, digits / 100 % 100, digits % 100)
        : null;

    /// <summary>The digits as <c>yyyymmdd</c>.</summary>
    internal uint Sortable => uint.RotateLeft(Packed, 16);

    /// <summary>Packs a calendar date.</summary>
    public static PatchDate From(DateOnly date) => new((Bcd(date.Month) << 24) | (Bcd(date.Day) << 16) | Bcd(date.Year));

    /// <summary>The digits as <c>yyyy-mm-dd</c>, which sorts by date.</summary>
    public override string ToString() => $"{Packed & 0xFFFF:x4}-{Packed >> 24:x2}-{(Packed >> 16) & 0xFF:x2}";

    private static uint Bcd(int value) => value == 0 ? 0 : (Bcd(value / 10) << 4) | (uint)(value % 10);
}
