using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

/// <summary>Both tools on wrong command lines, odd files and outputs that are in the way.</summary>
[Parallelizable(ParallelScope.All)]
internal sealed class EdgeDifferentialTests
{
    private static readonly byte[] Good = Samples.Intel(Samples.Skylake, 0x11);

    private static readonly string[] CommandLines =
    [
        "", "-l", "-q", "-s!", "-w {out}/x", "-s 1 -w {out}/x", "-x", "--nope=1", "--l", "--no", "--write", "--write-=1", "--d",
        "--s",
        "--v", "--list=1", "-w", "--write-to", "--date-after", "-t", "-tx", "-t bb", "-w a -w b", "-W a -W b", "-Kk/x -K/y",
        "-k/dev/null -k/dev/null", "--write-earlyfw=a --write-earlyfw=b", "--write-all=a --write-all=b", "-SS",
        "-S --scan-system=x",
        "--scan-system=3", "--scan-system=", "--scan-system=AUTO", "--scan-system=~1~", "--scan-system=fast~", "--scan-system 2",
        "-s x", "-s !~", "-s ~!", "-s !~5", "-s {}", "-s 1,", "-s 1,,", "-s 1,2,", "-s 1,~,3", "-s 1,2,3,4", "-s 1,2,ne:3",
        "-s 1,2,lt:",
        "-s 1,2,eq:lt:3", "-s 0x100000000", "-s -1", "-s +1", "-s 08", "-s 0x", "-s 1,-0", "-s 1,2,-0x80000001",
        "-s 1,2,0xffffffff",
        "-s 99999999999999999999999", "--date-after=2020", "--date-after=2020-1-1x", "--date-after=10000-01-01",
        "--date-after=2020-100-1", "--date-after=2020--1-1", "--date-before=~2020-~1-+1~", "{}", "-l {missing}", "-- -l",
        "-l --ignore-broken {missing} {good}", "-l {good}/", "-l {good}//", "-l {good}/x", "-vv -l {empty} {good}",
        "-l /dev/null",
        "-vv -Ll {folder}", "-vv -l {folder}/inner", "-l {dangling}", "-l --ignore-broken {dangling}", "-vv -l {upper.DAT}",
        "-l -tb {upper.DAT}", "-l -tr {upper.DAT} {empty} {short} {good}", "-l {good} {short}",
        "-l {short} {good} --ignore-broken",
        "-k{good} {good}", "-k{missing} {good}", "-k{folder} {good}", "--kernel= {good}", "-K{missing} {good}", "-K{good} {good}",
        "-W {good} {good}", "--write-firmware= {good}", "-w {missing}/x {good}", "-w {} {good}", "-w {out}/x/ {good}",
        "-w {out}/ {good}",
        "-w {out} {good}", "-w {out} --overwrite {good}", "-w {good}/x {good}", "-w {out}/x --write-earlyfw={out}/x {good}",
        "-vv --overwrite -w {out}/x --write-earlyfw={out}/x {good}", "-W {out} --write-all-named-to={out} {good}",
    ];

    private static IEnumerable<TestCaseData> OddPatches()
    {
        yield return Case("wrong checksum", Good.Damaged());
        yield return Case("header version 2", Good.With(IntelHeader.VersionOffset, 2));
        yield return Case("loader revision 2", Good.With(IntelHeader.LoaderRevisionOffset, 2));
        yield return Case("revision 0", Good.With(IntelHeader.RevisionOffset, 0));
        yield return Case("negative revision", Good.With(IntelHeader.RevisionOffset, 0x8000_0001));
        yield return Case("no sizes", Good.With(IntelHeader.DataSizeOffset, 0).With(IntelHeader.TotalSizeOffset, 7));
        yield return Case("data size 44", Good.With(IntelHeader.DataSizeOffset, 44));
        yield return Case("data size beyond total", Good.With(IntelHeader.DataSizeOffset, 0xFFFF_FFF0));
        yield return Case("total size 2 GiB", Good.With(IntelHeader.TotalSizeOffset, 0x8000_0000));
        yield return Case("odd total size", Good.With(IntelHeader.TotalSizeOffset, 2047));
        yield return Case(
            "not whole KiB",
            [.. Good.With(IntelHeader.DataSizeOffset, 2004).With(IntelHeader.TotalSizeOffset, 2052), 0, 0, 0, 0]);
        yield return Case("empty table", [.. Good.With(IntelHeader.TotalSizeOffset, 2068), .. new byte[20]]);
        yield return Case("stub of a table", [.. Good.With(IntelHeader.TotalSizeOffset, 2052), .. new byte[4]]);
        yield return Case("truncated", Good[..1500]);
        yield return Case("padded by 16", [.. Good, .. new byte[16]]);
        yield return Case("padded by 4096", [.. Good, .. new byte[4096]]);
        yield return Case("unaligned", [0, .. Good]);
        yield return Case("same revision, other content", [.. Good, .. Good.Unmarked()]);
        yield return Case("processor type bits", [.. Samples.Intel(0x632, 1), .. Samples.Intel(0x1632, 2)]);
        yield return Case("family 7", Samples.Intel(0x10712, 1));
        uint[] dates = [0, 0x13012020, 0x02312021, 0x00002020, 0x0101201A, 0x01011994, 0x01001970, 0x12312038, 0x01011969];
        foreach (uint date in dates)
        {
            yield return Case($"date {date:x8}", Good.With(IntelHeader.DateOffset, date));
        }

        static TestCaseData Case(string name, byte[] bytes) => new TestCaseData(bytes).SetArgDisplayNames(name);
    }

    private static IEnumerable<TestCaseData> Texts()
    {
        string dat = Good.AsDat();
        (string Name, string Text)[] texts =
        [
            ("clean", dat), ("CRLF", dat.ReplaceLineEndings("\r\n")), ("upper case", dat.ToUpperInvariant()),
            ("no last EOL", dat.TrimEnd()),
            ("comments", $"/* a */\n\n  / b\n{dat.Replace(",\n", ", // c\n", StringComparison.Ordinal)}"),
            ("no comma at EOL", dat.Replace(",\n", "\n", StringComparison.Ordinal)),
            ("comment after blank", dat.Replace(",\n", " /\n", StringComparison.Ordinal)),
            ("comment touches number", dat.Replace(",\n", "/\n", StringComparison.Ordinal)),
            ("decimal and octal", $"1, 021,{dat[23..]}"), ("two commas", $"1,,{dat[11..]}"),
            ("no commas", dat.Replace(",", "", StringComparison.Ordinal)),
            ("nine digits", $"0x100000001,{dat[11..]}"), ("block comment", $"/* a\n b */\n{dat}"),
            ("one line", dat.ReplaceLineEndings(" ")),
            ("long comment", $"/{new string('-', 2046)}{dat}"), ("NUL line", $"{dat}\0\n"),
            ("NUL in a line", $"1,\0\n{dat[11..]}"),
            ("only comments", "/ nothing\n"), ("too short", "1, 2,\n3\n"), ("one more dword", $"{dat}0,\n"),
            ("a title", $"Microcode\n{dat}"),
        ];
        return texts.Select(each => new TestCaseData(each.Text).SetArgDisplayNames(each.Name));
    }

    [TestCaseSource(nameof(CommandLines))]
    public void A_command_line_gives_what_the_original_gives(string line)
    {
        using var both = new Differential();
        both.Folder.Write("good", Good);
        both.Folder.Write("empty", "");
        both.Folder.Write("short", Good.AsSpan(0, 1000));
        both.Folder.Write("upper.DAT", Good.AsDat());
        both.Folder.Write("folder/.hidden", "never read");
        both.Folder.Write("folder/inner/.hidden", "never read");
        both.Folder.Write("folder/b.dat", Samples.Intel(Samples.CascadeLake, 2).AsDat());
        File.CreateSymbolicLink(both.Folder.PathOf("folder/a"), "../good");
        Directory.CreateDirectory(both.Folder.PathOf("dangling"));
        File.CreateSymbolicLink(both.Folder.PathOf("dangling/link"), "nowhere");

        both.Compare(line);
    }

    [TestCaseSource(nameof(OddPatches))]
    public void An_odd_patch_is_judged_as_the_original_judges_it(byte[] patch)
    {
        using var both = new Differential();
        both.Folder.Write("alone", patch);
        both.Folder.Write("between", [.. Samples.Intel(0x651, 1), .. patch, .. Samples.Intel(0x652, 1)]);
        foreach (string options in new[] { "", "--no-strict-checks", "--ignore-broken", "-tr", "-tr --no-strict-checks" })
        {
            both.Compare($"-vv -Ll {options} {{alone}} --write-earlyfw={{out}}/early -K{{out}}");
            both.Compare($"-vv -Ll {options} {{between}} -w {{out}}/bundle");
        }
    }

    [TestCaseSource(nameof(Texts))]
    public void A_dat_file_is_read_as_the_original_reads_it(string text)
    {
        using var both = new Differential();
        both.Folder.Write("text.dat", text);
        both.Compare("-v -L {text.dat} -w {out}/bundle");
    }

    [Test]
    public void What_is_in_the_way_is_treated_as_the_original_treats_it(
        [Values("file", "link", "dangling link", "link to folder", "folder")] string obstacle,
        [Values("", "--overwrite", "--overwrite --no-overwrite")] string overwrite,
        [Values("-w {out}/06-55-07", "-K{out}")] string write)
    {
        using var both = new Differential();
        both.Folder.Write("good", [.. Good, .. Samples.Intel(Samples.CascadeLake, 1), .. Samples.Intel(0x606a6, 1)]);
        both.Prepare = () =>
        {
            string path = both.Folder.PathOf("out/06-55-07");
            both.Folder.Write(obstacle switch { "file" => path, "folder" => $"{path}/kept", _ => "out/target" }, "old");
            if (obstacle.Contains("link", StringComparison.Ordinal))
            {
                File.CreateSymbolicLink(
                    path, obstacle switch { "link" => "target", "link to folder" => "../kept", _ => "nowhere" });
            }
        };
        both.Folder.Write("kept/file", "old");

        both.Compare($"-vv {overwrite} {write} {{good}}");
    }

    [Test]
    public void Patches_are_found_at_any_alignment([Values(1, 3, 47, 2030)] int bytesBeforeEdge)
    {
        using var both = new Differential();
        var extended = new SyntheticPatch(Samples.CascadeLake, 1) { ExtendedTargets = [new(new(0x50656), 1)] };
        byte[] large = (extended with { Revision = 2, Size = 3 * (64 << 10) }).ToIntel().Bytes.ToArray();
        both.Folder.Write(
            "image",
            [.. new byte[(64 << 10) - bytesBeforeEdge], .. extended.ToIntel().Bytes.Span, .. large, 1, 0, 0, 0]);

        Assert.That(both.Compare("-vv -L -tr {image} --write-all-named-to={out}").Output, Does.Contain("001/002"));
    }

    [Test]
    public void A_folder_can_be_rewritten_from_itself()
    {
        using var both = new Differential();

        // The first file written replaces the one that the second is made from.
        both.Prepare = () => both.Folder.Write("out/06-55-04", [.. Samples.Intel(Samples.CascadeLake, 1), .. Good]);

        Assert.That(both.Compare("--overwrite -K{out} {out}").Status, Is.Zero);
    }
}
