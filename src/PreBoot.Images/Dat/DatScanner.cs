using PreBoot.Microcode;

namespace PreBoot.Images;

internal enum DatToken
{
    Number,
    End,
    OpenComment,
    OtherWord,
}

/// <summary>Splits the text of a .dat file into numbers. After any other token it stands at the start of that token.</summary>
internal ref struct DatScanner(ReadOnlySpan<char> text)
{
    private const int MaxQuotedLength = 24;

    private readonly ReadOnlySpan<char> text = text;
    private int position;

    /// <summary>The word that it stands at, cut to what a message can show.</summary>
    public readonly string Word => text.Slice(position, Math.Min(WordLength(), MaxQuotedLength)).ToString();

    public readonly Location LocationIn(string source) =>
        new(source, Line: text[..position].Count('\n') + 1, Column: position - text[..position].LastIndexOf('\n'));

    public readonly bool StandsAt(string word) => text[position..].StartsWith(word, StringComparison.OrdinalIgnoreCase);

    /// <summary>Passes over lines of prose in front of the first number.</summary>
    public void SkipTitle()
    {
        while (SkipSpaceAndComments() && position < text.Length && !Hex.HasPrefix(text[position..]))
        {
            SkipLine();
        }
    }

    public DatToken Next(out uint value)
    {
        value = 0;
        if (!SkipSpaceAndComments())
        {
            return DatToken.OpenComment;
        }

        if (position == text.Length)
        {
            return DatToken.End;
        }

        ReadOnlySpan<char> word = text.Slice(position, WordLength());
        if (!Hex.HasPrefix(word) || Hex.ParseDword(word) is not { } number)
        {
            return DatToken.OtherWord;
        }

        value = number;
        position += word.Length;
        return DatToken.Number;
    }

    private static bool IsSeparator(char c) => c is ',' or ';' or '"' or '\u200B' || char.IsWhiteSpace(c);

    private readonly int WordLength()
    {
        int end = position + 1;
        while (end < text.Length && text[end] is not ('/' or '#') && !IsSeparator(text[end]))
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
            if (IsSeparator(rest[0]))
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
            else if (rest[0] is '/' or '#')
            {
                // Intel's own files have licence lines that begin with a single slash.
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
