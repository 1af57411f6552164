using System.Globalization;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The dwords of a bundle as source text: Intel's <c>.dat</c> and <c>.inc</c>, and U-Boot's <c>.dtsi</c>.</summary>
internal static class DatFile
{
    private const int DwordsPerLine = 4;

    /// <summary>
    /// Whether the bytes are text that begins with a header's first dword, or has a header's date as its third.
    /// </summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes) => FindDialect(TextFile.Sample(bytes)) is not null;

    /// <summary>The bytes that the text stands for, in any encoding that <see cref="TextFile"/> reads.</summary>
    /// <exception cref="PreBootException">Something in it is neither a number nor a comment.</exception>
    public static ReadOnlyMemory<byte> Decode(ReadOnlySpan<byte> bytes, string source)
    {
        string text = TextFile.Decode(bytes, source);
        DatDialect dialect = FindDialect(TextFile.Sample(bytes)) ?? DatDialect.C;
        var scanner = new DatScanner(text, dialect);
        scanner.SkipTitle();

        // The shortest number and its separator, "0h,", take three characters.
        byte[] content = GC.AllocateUninitializedArray<byte>(((text.Length / 3) + 1) * 4);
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
                    throw Refuse(dialect, scanner.LocationIn(source), "this comment never ends");
                case DatToken.OpenCells:
                    throw Refuse(dialect, scanner.LocationIn(source), "the file ends inside a data property");
                default:
                    throw Refuse(dialect, scanner.LocationIn(source), $"'{scanner.Word}' is not a 32-bit number");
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

    private static DatDialect? FindDialect(string sample)
    {
        if (sample.Contains("\"intel,microcode\"", StringComparison.OrdinalIgnoreCase)
            && BeginsAsPatch(sample, DatDialect.DeviceTree))
        {
            return DatDialect.DeviceTree;
        }

        // Its comments may begin with a number, which would pass for the first of a .dat file.
        if (BeginsAsPatch(sample, DatDialect.Assembler))
        {
            return DatDialect.Assembler;
        }

        return BeginsAsPatch(sample, DatDialect.C) ? DatDialect.C : null;
    }

    private static bool BeginsAsPatch(string sample, DatDialect dialect)
    {
        var scanner = new DatScanner(sample, dialect);
        scanner.SkipTitle();

        // The second is AmdContainer.Magic.
        if (dialect == DatDialect.C && (scanner.StandsAt("0x00000001,") || scanner.StandsAt("0x00414d44,")))
        {
            return true;
        }

        return scanner.Next(out _) == DatToken.Number && scanner.Next(out _) == DatToken.Number
            && scanner.Next(out uint date) == DatToken.Number && new PatchDate(date).LooksGenuine;
    }

    private static PreBootException Refuse(DatDialect dialect, Location location, string summary)
    {
        Finding fault = ImageFindings.BadDat(location, summary);
        return new(dialect switch
        {
            DatDialect.Assembler => fault with { Cause = "An .inc file holds lines such as dd 000000001h, and ; comments." },
            DatDialect.DeviceTree => fault with { Cause = "A .dtsi file holds cells such as 0x01000000 in data = < ... >;" },
            _ => fault,
        });
    }
}
