using System.Globalization;
using System.Text;

namespace PreBoot.Firmware;

/// <summary>
/// Expands a format of EDK II's PrintLib, whose arguments lie in a BASE_LIST: one after the other, in whole words.
/// </summary>
internal sealed class DebugFormat
{
    private const int MaxWidth = 256;

    private readonly GuestMemory guest;
    private readonly string format;
    private ulong nextArgument;
    private int position;

    private DebugFormat(GuestMemory guest, string format, ulong arguments) =>
        (this.guest, this.format, nextArgument) = (guest, format, arguments);

    private char Current => position < format.Length ? format[position] : '\0';

    public static string Expand(GuestMemory guest, ulong format, ulong arguments) =>
        new DebugFormat(guest, guest.ReadText(format), arguments).Expand();

    private string Expand()
    {
        var text = new StringBuilder();
        for (; position < format.Length; position++)
        {
            if (Current == '%')
            {
                text.Append(Convert(ReadField()));
            }
            else
            {
                text.Append(Current);
            }
        }

        return text.ToString();
    }

    private Field ReadField()
    {
        var field = new Field();
        for (position++; Current is '-' or '+' or ' ' or ',' or '.' or '*' or 'l' or 'L' or (>= '0' and <= '9'); position++)
        {
            int WithDigit(int number) =>
                (int)Math.Min(MaxWidth, Current == '*' ? Take(guest.WordSize) : (ulong)((number * 10) + Current - '0'));

            field = Current switch
            {
                '-' => field with { IsLeft = true },
                '+' or ' ' => field with { Sign = $"{Current}" },
                ',' => field with { HasCommas = true },
                '.' => field with { Precision = 0 },
                'l' or 'L' => field with { IsLong = true },
                _ when field.Precision is { } precision => field with { Precision = WithDigit(precision) },
                '0' when field.Width == 0 => field with { HasZeros = true },
                _ => field with { Width = WithDigit(field.Width) },
            };
        }

        return field;
    }

    private string Convert(Field field)
    {
        int size = field.IsLong ? sizeof(ulong) : sizeof(uint);
        string text = Current switch
        {
            'd' when field.IsLong => Signed(field, (long)Take(size)),
            'd' => Signed(field, (int)Take(size)),
            'u' => Digits(field, "", Decimal(field, Take(size))),
            'x' => Digits(field, "", $"{Take(size):X}"),
            'X' => Digits(field with { HasZeros = true }, "", $"{Take(size):X}"),
            'p' => Digits(field with { HasZeros = true }, "", $"{Take(guest.WordSize):X}"),
            'c' => $"{(char)Take(sizeof(char))}",
            'a' => Pointed("<null string>", address => Cut(field, guest.ReadText(address))),
            's' or 'S' => Pointed("<null string>", address => Cut(field, guest.ReadText(address, sizeof(char)))),
            'g' => Pointed("<null guid>", address => $"{guest.ReadGuid(address)}".ToUpperInvariant()),
            't' => Pointed("<null time>", Time),
            'r' => Status(Take(guest.WordSize)),
            '\0' => "",
            var other => $"{other}",
        };
        return field.IsLeft ? text.PadRight(field.Width) : text.PadLeft(field.Width);
    }

    private static string Cut(Field field, string text) => text[..Math.Min(text.Length, field.Precision ?? text.Length)];

    private static string Decimal(Field field, ulong value) =>
        value.ToString(field.HasCommas ? "N0" : "D", CultureInfo.InvariantCulture);

    private static string Signed(Field field, long value) =>
        Digits(field, value < 0 ? "-" : field.Sign, Decimal(field, value < 0 ? 0 - (ulong)value : (ulong)value));

    private static string Digits(Field field, string sign, string digits)
    {
        bool fills = field is { HasZeros: true, IsLeft: false, HasCommas: false };
        return sign + digits.PadLeft(field.Precision ?? (fills ? Math.Max(field.Width - sign.Length, 0) : 0), '0');
    }

    private string Status(ulong status) =>
        status != 0 && guest.Decode(status) == EfiStatus.Success ? $"warning {status}" : guest.Decode(status).SpecName;

    // EFI_TIME begins with the year, and then has a byte each for month, day, hour and minute.
    private string Time(ulong address)
    {
        ulong Byte(ulong offset) => guest.Read(address + offset, 1);
        return $"{Byte(2):00}/{Byte(3):00}/{guest.Read(address, sizeof(ushort)):0000}  {Byte(4):00}:{Byte(5):00}";
    }

    private string Pointed(string ifNull, Func<ulong, string> show) =>
        Take(guest.WordSize) is > 0 and var address ? show(address) : ifNull;

    private ulong Take(int size)
    {
        ulong value = guest.Read(nextArgument, size);
        nextArgument += (ulong)Math.Max(size, guest.WordSize);
        return value;
    }

    private sealed record Field(
        int Width = 0,
        int? Precision = null,
        string Sign = "",
        bool IsLeft = false,
        bool IsLong = false,
        bool HasZeros = false,
        bool HasCommas = false);
}
