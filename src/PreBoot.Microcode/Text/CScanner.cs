using System.Text;

namespace PreBoot.Microcode;

/// <summary>A cursor over text that reads blanks and numbers as C's <c>isspace</c> and <c>strtol</c> do.</summary>
internal ref struct CScanner(ReadOnlySpan<byte> text)
{
    private ReadOnlySpan<byte> rest = text;

    public readonly bool IsAtEnd => rest.IsEmpty;

    public static CScanner Of(string text) => new(Encoding.UTF8.GetBytes(text));

    public readonly bool IsAt(char character) => !rest.IsEmpty && rest[0] == character;

    /// <returns>Whether there were any.</returns>
    public bool SkipBlanks()
    {
        int length = rest.Length;
        while (rest is [(byte)' ' or (>= (byte)'\t' and <= (byte)'\r'), ..])
        {
            rest = rest[1..];
        }

        return rest.Length < length;
    }

    /// <summary>Whether only blanks are left.</summary>
    public bool SkipToEnd()
    {
        SkipBlanks();
        return IsAtEnd;
    }

    public bool Skip(char character)
    {
        bool isThere = IsAt(character);
        rest = rest[(isThere ? 1 : 0)..];
        return isThere;
    }

    /// <summary>Skips a word in either letter case, if it is there.</summary>
    public bool Skip(string word)
    {
        bool isThere = rest.Length >= word.Length && Ascii.EqualsIgnoreCase(rest[..word.Length], word);
        rest = rest[(isThere ? word.Length : 0)..];
        return isThere;
    }

    /// <summary>Reads a decimal number from 0 up to a limit, or returns null.</summary>
    public uint? ReadDecimal(uint max) => (uint?)Read(0, max, allowPrefix: false);

    /// <summary>Reads a number that is hexadecimal after <c>0x</c> and octal after <c>0</c>, or returns null.</summary>
    public uint? ReadUnsigned() => (uint?)Read(0, uint.MaxValue, allowPrefix: true);

    /// <summary>Like <see cref="ReadUnsigned"/>. A negative number may be given by its sign or by its 32 bits.</summary>
    public int? ReadSigned() => (int?)Read(int.MinValue, uint.MaxValue, allowPrefix: true);

    private static uint DigitOf(byte character) => (char)character switch
    {
        >= '0' and <= '9' => character - (uint)'0',
        (>= 'a' and <= 'f') or (>= 'A' and <= 'F') => (character & 7u) + 9,
        _ => uint.MaxValue,
    };

    private long? Read(long min, long max, bool allowPrefix)
    {
        SkipBlanks();
        bool isNegative = !Skip('+') && Skip('-');
        uint radix = allowPrefix && IsAt('0') ? 8u : 10u;
        if (radix == 8 && rest is [_, (byte)'x' or (byte)'X', byte first, ..] && DigitOf(first) < 16)
        {
            radix = 16;
            rest = rest[2..];
        }

        long value = 0;
        int length = 0;
        for (; length < rest.Length && value <= uint.MaxValue && DigitOf(rest[length]) is uint digit && digit < radix; length++)
        {
            value = (value * radix) + digit;
        }

        rest = rest[length..];
        value = isNegative ? -value : value;
        return length > 0 && value >= min && value <= max ? value : null;
    }
}
