using System.Buffers;
using System.Text;
using System.Text.Unicode;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Text as editors and shells save it.</summary>
internal static class TextFile
{
    private const int SampleSize = 32 << 10;

    /// <summary>
    /// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with LF alone. Each byte that
    /// is not valid UTF-8 is taken as Latin-1: in the formats read here, only comments and names stray from ASCII.
    /// </summary>
    /// <exception cref="PreBootException">The bytes are not text, or are over <see cref="Limits.TextSize"/>.</exception>
    public static string Decode(ReadOnlySpan<byte> bytes, string source)
    {
        if (bytes.Length > Limits.TextSize)
        {
            throw new PreBootException(FileFindings.TooLarge(source, "of text", Limits.TextSize));
        }

        string text = Clean(Characters(bytes));
        return text.IndexOf('\0', StringComparison.Ordinal) is >= 0 and int nul
            ? throw new PreBootException(FileFindings.NotText(source, text.AsSpan(0, nul).Count('\n') + 1))
            : text;
    }

    /// <summary>Decodes the beginning, to tell what a file is. Empty if that is not text.</summary>
    public static string Sample(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> sample = bytes[..Math.Min(bytes.Length, SampleSize)];
        string text = Clean(Characters(sample));
        return text.Contains('\0', StringComparison.Ordinal) ? "" : text;
    }

    // DOS tools end a file with Ctrl-Z, and files joined by cat have a byte-order mark in the middle.
    private static string Clean(string text) => text.TrimEnd('\0', '\x1a')
        .Replace("\uFEFF", "", StringComparison.Ordinal)
        .Replace("\r\r\n", "\n", StringComparison.Ordinal)
        .Replace("\r\n", "\n", StringComparison.Ordinal)
        .Replace('\r', '\n');

    private static string Characters(ReadOnlySpan<byte> bytes)
    {
        if (WideEncodingOf(bytes) is { } wide)
        {
            return wide.GetString(bytes);
        }

        if (Utf8.IsValid(bytes))
        {
            return Encoding.UTF8.GetString(bytes);
        }

        var text = new char[bytes.Length];
        int length = 0;
        while (!bytes.IsEmpty)
        {
            OperationStatus status =
                Utf8.ToUtf16(bytes, text.AsSpan(length), out int read, out int written, replaceInvalidSequences: false);
            length += written;
            if (status != OperationStatus.Done)
            {
                text[length++] = (char)bytes[read++];
            }

            bytes = bytes[read..];
        }

        return new string(text, 0, length);
    }

    private static Encoding? WideEncodingOf(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };
}
