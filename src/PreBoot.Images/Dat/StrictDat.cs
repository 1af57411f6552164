using System.Buffers;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// <c>.dat</c> text in <c>iucode_tool</c>'s dialect: C numbers of any base between commas, and comments from a slash to the
/// end of the line. <see cref="DatFile"/> accepts much that this refuses, and refuses its decimal and octal numbers.
/// </summary>
internal static class StrictDat
{
    // That tool reads a longer line in pieces, and counts each as a line.
    private const int MaxLineLength = 2047;

    /// <returns>The bytes, or null if a line is not valid, and the number of the last line that was read.</returns>
    public static (ReadOnlyMemory<byte>? Bytes, int Line) Parse(ReadOnlySpan<byte> text, string name)
    {
        // That tool refuses a byte-order mark and UTF-16.
        if (text is [0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..]
            or [> 8, 0, > 8, 0, ..] or [0, > 8, 0, > 8, ..])
        {
            text = Encoding.UTF8.GetBytes(TextFile.Decode(text, name));
        }

        var dwords = new ArrayBufferWriter<byte>((text.Length / 3) + 1);
        int number = 0;
        while (!text.IsEmpty)
        {
            ReadOnlySpan<byte> line = text[..Math.Min(text.Length, MaxLineLength)];
            line = line.IndexOf((byte)'\n') is >= 0 and int end ? line[..(end + 1)] : line;
            text = text[line.Length..];
            number++;
            if (!ReadLine(line.IndexOf((byte)0) is >= 0 and int nul ? line[..nul] : line, text.IsEmpty, dwords))
            {
                return (null, number);
            }

            if (dwords.WrittenCount > Limits.FileSize)
            {
                throw new ErrnoException(Errno.EFBIG);
            }
        }

        return (dwords.WrittenMemory, number);
    }

    private static bool ReadLine(ReadOnlySpan<byte> line, bool isLast, ArrayBufferWriter<byte> dwords)
    {
        var text = new CScanner(line);
        text.SkipBlanks();
        while (!text.IsAtEnd && !text.IsAt('/'))
        {
            if (text.ReadUnsigned() is not { } value)
            {
                return false;
            }

            Dwords.Write(dwords.GetSpan(4), 0, value);
            dwords.Advance(4);
            bool isSetOff = text.SkipBlanks();
            if (!text.Skip(',') && !text.IsAtEnd && !(isSetOff && text.IsAt('/')))
            {
                return false;
            }

            text.SkipBlanks();
        }

        // Data that stops short of its line's end was cut by a NUL or by the length limit.
        return !line.IsEmpty && (isLast || text.IsAt('/') || line[^1] == '\n');
    }
}
