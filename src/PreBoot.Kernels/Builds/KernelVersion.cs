using System.Globalization;

namespace PreBoot.Kernels;

/// <summary>An upstream version, such as 6.12.121. The first two numbers are its series.</summary>
internal readonly record struct KernelVersion(int Major, int Minor, int Point = 0)
{
    /// <summary>Stands for the newest point release of a series.</summary>
    public const int LastPoint = int.MaxValue;

    public KernelVersion Series => this with { Point = 0 };

    /// <summary>Reads the numbers at the start of a text such as <c>6.1.0-37-amd64</c>; null if there are not two.</summary>
    public static KernelVersion? Parse(string text)
    {
        string numbers = new([.. text.TakeWhile(letter => char.IsAsciiDigit(letter) || letter == '.')]);
        return Array.ConvertAll(numbers.Split('.'), Number) switch
        {
            [{ } major, { } minor, { } point, ..] => new(major, minor, point),
            [{ } major, { } minor, ..] => new(major, minor),
            _ => null,
        };

        static int? Number(string digits) =>
            int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? number : null;
    }

    public bool IsAtLeast(KernelVersion other) => (Major, Minor, Point).CompareTo((other.Major, other.Minor, other.Point)) >= 0;

    public override string ToString() => Point == LastPoint ? $"{Major}.{Minor}.y" : $"{Major}.{Minor}.{Point}";
}
