namespace PreBoot.Doctor;

/// <summary>The order of the Version Format Specification (UAPI.10), by which boot loaders find the newest kernel.</summary>
internal sealed class VersionOrder : IComparer<string?>
{
    /// <summary>From the lowest: a pre-release, the end of the text, and the separators. Letters and digits are higher.</summary>
    private const string Marks = "~\0-^.";

    public static VersionOrder Instance { get; } = new();

    public int Compare(string? x, string? y)
    {
        ReadOnlySpan<char> left = x, right = y;
        while (true)
        {
            ReadOnlySpan<char> one = TakePart(ref left), other = TakePart(ref right);
            int order = RankOf(one).CompareTo(RankOf(other));
            if (order != 0 || one.IsEmpty)
            {
                return order;
            }

            order = char.IsAsciiDigit(one[0]) ? CompareNumbers(one, other) : one.SequenceCompareTo(other);
            if (order != 0)
            {
                return order;
            }
        }
    }

    private static int RankOf(ReadOnlySpan<char> part) => part switch
    {
        [] => Marks.IndexOf('\0'),
        [var first, ..] when char.IsAsciiDigit(first) => Marks.Length + 1,
        [var first, ..] when char.IsAsciiLetter(first) => Marks.Length,
        [var mark, ..] => Marks.IndexOf(mark),
    };

    private static int CompareNumbers(ReadOnlySpan<char> one, ReadOnlySpan<char> other)
    {
        one = one.TrimStart('0');
        other = other.TrimStart('0');
        return one.Length != other.Length ? one.Length.CompareTo(other.Length) : one.SequenceCompareTo(other);
    }

    /// <summary>A run of digits, a run of letters, or one mark. Other characters count for nothing.</summary>
    private static ReadOnlySpan<char> TakePart(ref ReadOnlySpan<char> text)
    {
        while (text is [var first, ..] && !char.IsAsciiLetterOrDigit(first) && first is not ('~' or '-' or '^' or '.'))
        {
            text = text[1..];
        }

        int length = Math.Min(1, text.Length);
        while (length < text.Length && char.IsAsciiLetterOrDigit(text[0]) && char.IsAsciiLetterOrDigit(text[length])
            && char.IsAsciiDigit(text[0]) == char.IsAsciiDigit(text[length]))
        {
            length++;
        }

        ReadOnlySpan<char> part = text[..length];
        text = text[length..];
        return part;
    }
}
