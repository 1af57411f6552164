using System.Globalization;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Intel's text format: the dwords of a bundle as C numbers, with comments.</summary>
internal static class DatFile
{
    private const int DwordsPerLine = 4;

    /// <summary>
    /// Whether the bytes are text that begins with a header's first dword, or has a header's date as its third.
    /// </summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes)
    {
        var scanner = new DatScanner(TextFile.Sample(bytes));
        scanner.SkipTitle();

        // The second is AmdContainer.Magic.
        return scanner.StandsAt("0x00000001,") || scanner.StandsAt("0x00414d44,")
            || (scanner.Next(out _) == DatToken.Number && scanner.Next(out _) == DatToken.Number
                && scanner.Next(out uint date) == DatToken.Number && new PatchDate(date).LooksGenuine);
    }

    /// <summary>The bytes that the text stands for, in any encoding that <see cref="TextFile"/> reads.</summary>
    /// <exception cref="PreBootException">Something in it is neither a number nor a comment.</exception>
    public static ReadOnlyMemory<byte> Decode(ReadOnlySpan<byte> bytes, string source)
    {
        string text = TextFile.Decode(bytes, source);
        var scanner = new DatScanner(text);
        scanner.SkipTitle();

        // The shortest number and its separator take as many characters as a dword takes bytes.
        byte[] content = GC.AllocateUninitializedArray<byte>(text.Length + 4);
        for (int length = 0; ; length += 4)
        {
            switch (scanner.Next(out uint value))
            {
                case DatToken.Number:
                    Dwords.Write(content, length, value);
                    break;
                case DatToken.End:
                    return content.AsMemory(0, length);
                case DatToken.OpenComment:
                    throw new PreBootException(ImageFindings.BadDat(scanner.LocationIn(source), "this comment never ends"));
                default:
                    throw new PreBootException(
                        ImageFindings.BadDat(scanner.LocationIn(source), $"'{scanner.Word}' is not a 32-bit number"));
            }
        }
    }

    /// <summary>
    /// Writes each patch under a comment that names it. An AMD patch gets a container, and must be whole dwords.
    /// </summary>
    public static void Write(Stream stream, IReadOnlyList<Patch> patches)
    {
        Span<byte> number = [.. "0x00000000,\t"u8];
        foreach (Patch patch in patches)
        {
            stream.Write(Encoding.ASCII.GetBytes($"/*  {patch}, {patch.Date}  */\n"));
            byte[] bytes = Bundle.Build([patch]);
            for (int offset = 0; offset < bytes.Length; offset += 4)
            {
                Dwords.Read(bytes, offset).TryFormat(number[2..], out _, "x8", CultureInfo.InvariantCulture);
                bool endsLine = (offset / 4 % DwordsPerLine) == DwordsPerLine - 1 || offset + 4 == bytes.Length;
                number[^1] = (byte)(endsLine ? '\n' : '\t');
                stream.Write(number);
            }
        }
    }
}
