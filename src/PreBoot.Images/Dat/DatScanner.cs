using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

internal enum DatToken
{
    Number,
    End,
    OpenComment,
    OpenCells,
    OtherWord,
}

/// <summary>Splits source text into dwords. After any other token it stands at the start of that token.</summary>
internal ref struct DatScanner(ReadOnlySpan<char> text, DatDialect dialect)
{
    private const int MaxQuotedLength = 24;

    private readonly ReadOnlySpan<char> text = text;
    private int position;
    private bool isInCells;

    /// <summary>The word that it stands at, cut to what a message can show.</summary>
    public readonly string Word => text.Slice(position, Math.Min(WordLength(), MaxQuotedLength)).ToString();

    public readonly Location LocationIn(string source) =>
        new(source, Line: text[..position].Count('\n') + 1, Column: position - text[..position].LastIndexOf('\n'));

    public readonly bool StandsAt(string word) => text[position..].StartsWith(word, StringComparison.OrdinalIgnoreCase);

    /// <summary>Passes over lines of prose in front of the first number.</summary>
    public void SkipTitle()
    {
        while (dialect != DatDialect.DeviceTree && SkipSpaceAndComments() && position < text.Length
            && !(dialect == DatDialect.Assembler ? StandsAtWord("dd") : Hex.HasPrefix(text[position..])))
        {
            SkipLine();
        }
    }

    public DatToken Next(out uint value)
    {
        value = 0;
        if (!SkipToNumber())
        {
            return DatToken.OpenComment;
        }

        if (position == text.Length)
        {
            return isInCells ? DatToken.OpenCells : DatToken.End;
        }

        ReadOnlySpan<char> word = text.Slice(position, WordLength());
        if (ValueOf(word) is not { } number)
        {
            return DatToken.OtherWord;
        }

        value = dialect == DatDialect.DeviceTree ? BinaryPrimitives.ReverseEndianness(number) : number;
        position += word.Length;
        return DatToken.Number;
    }

    private static bool IsSeparator(char c) => c is ',' or ';' or '"' or '\u200B' || char.IsWhiteSpace(c);

    // Assemblers read a number without a mark as decimal, and EDK II's converter as hexadecimal, so it is refused.
    private readonly uint? ValueOf(ReadOnlySpan<char> word)
    {
        if (Hex.HasPrefix(word))
        {
            return Hex.ParseDword(word);
        }

        return dialect == DatDialect.Assembler && word is [.., 'h' or 'H'] ? Hex.ParseDword(word[..^1]) : null;
    }

    private readonly bool IsPunctuation(char c) => dialect == DatDialect.DeviceTree && c is '<' or '>' or '=' or '{';

    private readonly bool StandsAtWord(string word) => StandsAt(word) && WordLength() == word.Length;

    /// <summary>Passes over the dialect's own words too. False at a comment that never ends.</summary>
    private bool SkipToNumber()
    {
        while (SkipSpaceAndComments())
        {
            if (position == text.Length || !SkipSyntax())
            {
                return true;
            }
        }

        return false;
    }

    private bool SkipSyntax()
    {
        bool isSyntax = dialect switch
        {
            DatDialect.Assembler => StandsAtWord("dd"),
            DatDialect.DeviceTree => !isInCells || StandsAt(">"),
            _ => false,
        };
        if (!isSyntax)
        {
            return false;
        }

        bool isData = dialect == DatDialect.DeviceTree && StandsAtWord("data");
        bool mayGoOn = isInCells;
        position += WordLength();

        // A property may be several lists, as in data = <1 2>, <3 4>;
        isInCells = ((isData && SkipMark('=')) || (mayGoOn && SkipMark(','))) && SkipMark('<');
        return true;
    }

    private bool SkipMark(char mark)
    {
        ReadOnlySpan<char> rest = text[position..].TrimStart();
        if (!rest.StartsWith(mark))
        {
            return false;
        }

        position = text.Length - rest.Length + 1;
        return true;
    }

    private readonly int WordLength()
    {
        if (IsPunctuation(text[position]))
        {
            return 1;
        }

        int end = position + 1;
        while (end < text.Length && text[end] is not ('/' or '#') && !IsSeparator(text[end]) && !IsPunctuation(text[end]))
        {
            end++;
        }

        return end - position;
    }

    /// <summary>False at a comment that never ends.</summary>
    private bool SkipSpaceAndComments()
    {
        while (position < text.Length)
        {
            ReadOnlySpan<char> rest = text[position..];
            if (dialect == DatDialect.Assembler && rest[0] == ';')
            {
                SkipLine();
            }
            else if (IsSeparator(rest[0]))
            {
                position++;
            }
            else if (rest is ['/', '*', ..])
            {
                if (rest[2..].IndexOf("*/") is not (>= 0 and int length))
                {
                    return false;
                }

                position += length + 4;
            }
            else if (rest is ['#', ..] or ['/', '/', ..] || (rest[0] == '/' && dialect != DatDialect.DeviceTree))
            {
                // Intel's own files have licence lines that begin with a single slash. In a device tree that is the root.
                SkipLine();
            }
            else
            {
                break;
            }
        }

        return true;
    }

    private void SkipLine() => position = text[position..].IndexOf('\n') is >= 0 and int length ? position + length : text.Length;
}
