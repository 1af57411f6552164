using System.Text;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class DatTests
{
    private static readonly string Clean = string.Concat(Skylake.Raw().Chunk(16).Select(line =>
        string.Join(",\t", line.Chunk(4).Select(dword => $"0x{BitConverter.ToUInt32(dword):x8}")) + ",\n"));

    private static IEnumerable<TestCaseData> Variants()
    {
        yield return Case("clean", Clean);
        yield return Case("byte-order mark", "\uFEFF" + Clean);
        yield return Case("CRLF", Clean.ReplaceLineEndings("\r\n"));
        yield return Case("upper case", Clean.ToUpperInvariant());
        yield return Case("no last comma", Clean.TrimEnd(',', '\n'));
        yield return Case("one on a line", Clean.Replace("\t", "\n\n", StringComparison.Ordinal));
        yield return Case(
            "short numbers, no commas", Clean.Replace("0x000000", "0x", StringComparison.Ordinal).Replace(',', ' '));
        yield return Case("title", "Microcode of November 2025\n\n" + Clean);
        yield return Case("licence lines", "/+++\n/ Some terms, 0x1\n/---\n" + Clean);
        yield return Case(
            "comments", "/* 0x00000002,\n0x00000003 */" + Clean.Replace(",\n", "/**/, // 0x4\n", StringComparison.Ordinal));
        yield return Case("UTF-16", "\uFEFF" + Clean.ReplaceLineEndings("\r\n"), Encoding.Unicode);
        yield return Case("UTF-16 without a mark", Clean, Encoding.BigEndianUnicode);
        yield return Case("Latin-1", "/* © */\n" + Clean, Encoding.Latin1);

        static TestCaseData Case(string name, string text, Encoding? encoding = null) =>
            new TestCaseData((encoding ?? Encoding.UTF8).GetBytes(text)).SetArgDisplayNames(name);
    }

    [TestCaseSource(nameof(Variants))]
    public void A_file_as_people_save_it_reads_like_a_clean_one(byte[] bytes) => AssertHolds(Read(bytes), Skylake);

    [TestCase("0x00000001, 0x2,\n  0x1234567g,", "f:2:3: '0x1234567g' is not a 32-bit number")]
    [TestCase("0x00000001, 0x100000000", "f:1:13: '0x100000000' is not a 32-bit number")]
    [TestCase("0x00000001, 17", "f:1:13: '17' is not a 32-bit number")]
    [TestCase("0x00000001,\n/* 0x2", "f:2:1: this comment never ends")]
    public void A_bad_word_is_named_with_line_and_column(string text, string headline) =>
        Assert.That(Read(Encoding.UTF8.GetBytes(text)).Findings.Single().Headline, Is.EqualTo(headline));

    [TestCase("static const char table[] = {\n0x00, 0x01, 0x02, 0x03,\n};\n")]
    [TestCase("Flags:\n0x01 is verbose\n")]
    [TestCase("   0x00000001 0x00: eax=0x000506e3\n")]
    public void Other_text_with_numbers_is_not_taken_for_a_damaged_file(string text) =>
        Assert.That(Read(Encoding.UTF8.GetBytes(text)).Findings.Labels(), Is.EqualTo(new[] { "error PB0100" }));

    [Test]
    public void iucode_tool_reads_what_we_write()
    {
        using var folder = new TempFolder();
        OutputFile.Write(folder.PathOf("in.dat"), overwrite: false, stream => DatFile.Write(stream, [Skylake, AlderLake]));

        Tool.Require("iucode_tool", "iucode-tool").Succeed("-td", folder.PathOf("in.dat"), "-w", folder.PathOf("out"));

        AssertHolds(MicrocodeReader.Read(folder.PathOf("out")), Skylake, AlderLake);
    }
}
