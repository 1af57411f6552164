using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>What every command promises about the files that it reads and writes.</summary>
[Parallelizable(ParallelScope.All)]
public class FileLayerTests
{
    private static readonly IntelPatch Patch = new SyntheticPatch(0x506e3, 0xf0).ToIntel();

    [TestCase("in/patch", "preboot boot desktop --microcode in --junit in/patch --overwrite")]
    [TestCase("in/patch", "preboot explore desktop --runs 1 --microcode in --junit in/patch --overwrite")]
    [TestCase("in/patch", "preboot qemu desktop --microcode in --serial in/patch --overwrite")]
    [TestCase("in/patch", "ln in/patch hard; preboot boot desktop --microcode in --html hard --overwrite")]
    [TestCase("in/patch", "ln -s in alias; preboot boot desktop --microcode alias --trace in/patch --overwrite")]
    [TestCase("in/patch", "preboot boot desktop --microcode - --junit in/patch --overwrite <in/patch")]
    [TestCase("in/patch", "preboot export - --format cpio -o in/patch --overwrite <in/patch")]
    [TestCase("in/patch", "preboot export in --format bin -o - >>in/patch")]
    [TestCase("in/patch", "mkdir in/a; ln -s in/a link; preboot export in --format cpio -o link/../patch --overwrite")]
    [TestCase("in/patch", "preboot boot late.toml --os linux --junit in/patch --overwrite")]
    [TestCase("late.toml", "preboot boot late.toml --os linux --junit late.toml")]
    [TestCase("m.toml", "preboot export in --machine m.toml --format bin -o m.toml --overwrite")]
    public void No_output_replaces_an_input(string input, string script)
    {
        using TempFolder folder = Prepare();
        byte[] before = File.ReadAllBytes(folder.PathOf(input));

        ToolResult result = Shell.Run(folder, script);

        Assert.That(result, Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("PB0211"), result.Errors);
        Assert.That(File.ReadAllBytes(folder.PathOf(input)), Is.EqualTo(before));
    }

    [TestCase("600", "chmod 600 initrd; preboot export in --format cpio --initrd initrd -o out")]
    [TestCase("600", "chmod 640 initrd; touch out; preboot export in --format cpio --initrd initrd -o out --overwrite")]
    [TestCase("600", "chmod 600 initrd; preboot export in --format cpio --initrd - -o out <initrd")]
    [TestCase("600", "cat initrd | preboot export in --format cpio --initrd - -o out")]
    [TestCase("600", "chmod 600 initrd; mv initrd out; preboot export in --format cpio --initrd out -o out --overwrite")]
    [TestCase("600", "chmod 600 in/patch; preboot export in --format dir -o tree; mv tree/*/* out")]
    [TestCase("644", "preboot export in --format cpio --initrd initrd -o out")]
    [TestCase("644", "cat in/patch | preboot export - --format cpio -o out")]
    [TestCase("644", "chmod 600 in/patch; preboot boot m.toml --microcode in --junit out")]
    public void An_output_that_holds_a_private_input_stays_private(string mode, string script)
    {
        using TempFolder folder = Prepare();

        ToolResult result = Shell.Run(folder, $"({script}) >&2 && stat -c %a out");

        Assert.That(result.Output.Trim(), Is.EqualTo(mode), result.Errors);
    }

    [Test]
    public void A_closed_standard_input_is_no_empty_file([Values("-", "/dev/stdin")] string name)
    {
        if (!Tool.IsPreBootNative)
        {
            Assert.Ignore("Needs the native executable: the JIT opens files of its own before the program starts.");
        }

        using TempFolder folder = Prepare();

        ToolResult result = Shell.Run(folder, $"preboot boot desktop --initrd {name} <&-");

        Assert.That(result, Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("PB0201"), result.Errors);
    }

    [TestCase("samples ''")]
    [TestCase("list ''")]
    [TestCase("boot --junit ''")]
    [TestCase("boot --os linux --initrd ''")]
    [TestCase("export in --format dir -o ''")]
    [TestCase("export in --format cpio --initrd '' -o out")]
    [TestCase("machine capture --root ''")]
    [TestCase("machine import ''")]
    public void An_empty_path_is_bad_usage(string arguments)
    {
        using TempFolder folder = Prepare();

        ToolResult result = Shell.Run(folder, $"preboot {arguments}");

        Assert.That(result, Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("empty"), result.Errors);
    }

    [TestCase(2, "PB0215", @"preboot export in --format bin -o $'caf\xe9'")]
    [TestCase(2, "PB0215", @"preboot iucode-tool in -w $'caf\xe9'")]
    [TestCase(2, "PB0214", @"mkdir $'d\xe9'; (cd d?; preboot export ../in --format bin -o out); s=$?; rmdir d? && exit $s")]
    [TestCase(1, "PB0208",
        @"cp in/patch in/$'\xe9'; cp in/patch in/$'\xef\xbf\xbd'; preboot verify in --strict; s=$?; rm in/*; exit $s")]
    public void A_name_that_is_not_UTF_8_is_refused_and_never_changed(int status, string code, string script)
    {
        using TempFolder folder = Prepare();
        string[] before = Directory.GetFileSystemEntries(folder.Root);

        ToolResult result = Shell.Run(folder, $"export LC_ALL=C; {script}");

        Assert.That(result.Status, Is.EqualTo(status), result.Errors);
        Assert.That(result.Output + result.Errors, Does.Contain(code));
        Assert.That(Directory.GetFileSystemEntries(folder.Root), Is.EquivalentTo(before));
    }

    [Test]
    public void The_replacement_character_itself_is_a_name_like_any_other()
    {
        using TempFolder folder = Prepare();

        Shell.Run(folder, "preboot export in --format bin -o \uFFFD");

        Assert.That(File.ReadAllBytes(folder.PathOf("\uFFFD")), Is.EqualTo(Patch.Bytes.ToArray()));
    }

    // The process is stopped while its temporary file exists, so that the signal is sure to come then.
    [TestCase("INT", 130)]
    [TestCase("TERM", 143)]
    public void A_signal_leaves_no_temporary_file(string signal, int status)
    {
        using TempFolder folder = Prepare();
        folder.Write("large", new SyntheticPatch(0x506e3, 0xf0) { Size = 48 << 20 }.ToIntel().Bytes.Span);

        ToolResult result = Shell.Run(folder, $$"""
            mkdir out; shopt -s nullglob dotglob
            env --default-signal "$0" export large --format dat -o out/text & pid=$!
            until files=(out/*); [ ${#files[@]} -gt 0 ] || ! kill -0 $pid; do :; done
            kill -STOP $pid; kill -{{signal}} $pid; kill -CONT $pid; wait $pid
            """);

        Assert.That(result.Status, Is.EqualTo(status), result.Errors);
        Assert.That(Directory.GetFileSystemEntries(folder.PathOf("out")), Is.Empty);
    }

    private static TempFolder Prepare()
    {
        const string Machine = "vendor = \"intel\"\n[[packages]]\nsignature = 0x506e3\nrevision = 0xc2\ncores = 2\n";
        var folder = new TempFolder();
        folder.Write("in/patch", Patch.Bytes.Span);
        folder.Write("m.toml", Machine);
        folder.Write("late.toml", $"{Machine}[[events]]\ndo = \"late-load\"\nmicrocode = \"in\"\n");
        using (FileStream stream = File.Create(folder.PathOf("initrd")))
        {
            var archive = new CpioWriter(stream);
            archive.AddFile("etc/key", "secret"u8.ToArray());
            archive.Finish();
        }

        Tool.Require("chmod", "coreutils").Succeed("-R", "a+rX", folder.Root);
        return folder;
    }
}
