using System.Text;

namespace PreBoot.Microcode;

/// <summary>Keeps users' text from acting as anything but text.</summary>
internal static class PlainText
{
    /// <summary>
    /// Spells out what a terminal would obey or XML would refuse: controls, direction overrides and broken surrogates.
    /// </summary>
    public static string Escape(string text)
    {
        if (!text.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            return text;
        }

        var escaped = new StringBuilder(text.Length);
        foreach (Rune rune in text.EnumerateRunes())
        {
            bool isActive = Rune.IsControl(rune)
                || rune.Value is (>= 0x2028 and <= 0x202E) or (>= 0x2066 and <= 0x2069) or 0xFFFE or 0xFFFF;
            escaped.Append(isActive ? $"\\u{rune.Value:x4}" : rune.ToString());
        }

        return escaped.ToString();
    }

    /// <summary>Quotes a word for a POSIX shell, unless it needs no quoting.</summary>
    public static string ShellWord(string word) =>
        word.Length > 0 && word.All(c => char.IsAsciiLetterOrDigit(c) || "-_./=:,+@%".Contains(c, StringComparison.Ordinal))
            ? word
            : $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'";
}
