using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>Does what a remedy says, word for word, and sees the boot pass.</summary>
[Parallelizable(ParallelScope.All)]
public partial class RemedyTests
{
    private const string NoDigests = "--append microcode.amd_sha_check=off";

    /// <param name="failing">A command that gives a finding whose remedy ends in a command.</param>
    /// <param name="code">That finding.</param>
    /// <param name="passing">The boot with what that command made.</param>
    [TestCase("boot intel.toml --initrd stray.cpio", "PB0412", "boot intel.toml --initrd ucode.cpio")]
    [TestCase("boot intel.toml --initrd root.gz --initrd early.cpio", "PB0512",
        "boot intel.toml --initrd ucode.cpio --initrd root.gz --initrd early.cpio")]
    [TestCase("boot intel.toml --os xen --initrd older.bin --initrd noted.bin --append ucode=1", "PB0413",
        "boot intel.toml --os xen --initrd ucode.bin --append ucode=1")]
    [TestCase("boot intel.toml --kernel xen-4.17 --efi-ucode early.cpio", "PB0512",
        "boot intel.toml --kernel xen-4.17 --efi-ucode ucode.bin")]
    [TestCase(
        "boot amd.toml --kernel linux-6.1 --initrd both.cpio", "PB0512", "boot amd.toml --kernel linux-6.1 --initrd ucode.cpio")]
    [TestCase("boot amd.toml --os xen --initrd both.cpio --append ucode=scan,no-digest-check", "PB0512",
        "boot amd.toml --os xen --initrd ucode.cpio --append ucode=scan,no-digest-check")]
    [TestCase($"boot amd.toml --initrd unsorted.cpio {NoDigests}", "PB0514", $"boot amd.toml --initrd ucode.cpio {NoDigests}")]
    [TestCase("boot late.toml --os linux", "PB0812", "boot mended.toml --os linux")]
    [TestCase("verify both.cpio", "PB0246", "boot amd.toml --kernel linux-6.1 --initrd ucode.cpio")]
    [TestCase("export both.cpio --format cpio -o out.cpio", "PB0246", "boot amd.toml --kernel linux-6.1 --initrd ucode.cpio")]
    public void A_command_works(string failing, string code, string passing)
    {
        using TempFolder folder = Prepare();
        string command = ExportCommand().Match(RemedyOf(folder, failing, code)).Value;

        AssertPasses(Shell.Run(folder, $"{command} && preboot {passing}"));
    }

    /// <param name="boot">A boot that fails with the first command line, and whose remedy ends in the right one.</param>
    /// <param name="commandLine">The first.</param>
    /// <param name="code">The finding.</param>
    [TestCase("intel.toml --os xen --initrd intel.bin", "ucode=scan", "PB0512")]
    [TestCase("intel.toml --os xen --initrd root.gz --module intel.bin", "quiet", "PB0512")]
    [TestCase("intel.toml --os xen --initrd intel.bin", "ucode=2", "PB0404")]
    [TestCase("intel.toml --os xen --initrd early.cpio", "ucode=scna", "PB0403")]
    [TestCase("intel.toml --kernel xen-4.17 --initrd early.cpio", "ucode=1", "PB0512")]
    [TestCase("amd.toml --initrd unlisted.cpio", "quiet", "PB0512")]
    [TestCase("amd.toml --os xen --initrd unlisted.cpio", "ucode=scan", "PB0512")]
    public void An_option_works(string boot, string commandLine, string code)
    {
        using TempFolder folder = Prepare();
        string option = RemedyOf(folder, $"boot {boot} --append {commandLine}", code).Split(' ')[^1];

        AssertPasses(Shell.Run(folder, $"preboot boot {boot} --append {option}"));
    }

    [Test]
    public void Swapped_initrds_are_to_be_put_in_order()
    {
        using TempFolder folder = Prepare();

        string remedy = RemedyOf(folder, "boot intel.toml --initrd root.gz --initrd early.cpio", "PB0512");

        Assert.That(remedy, Does.StartWith("Name early.cpio as the first initrd."));
        AssertPasses(Shell.Run(folder, "preboot boot intel.toml --initrd early.cpio --initrd root.gz"));
    }

    [Test]
    public void Moving_an_initrd_is_not_advised_where_it_would_not_help()
    {
        using TempFolder folder = Prepare();
        folder.Write("early.gz", DifferentialCase.Gzip(File.ReadAllBytes(folder.PathOf("early.cpio"))));

        Assert.That(RemedyOf(folder, "boot intel.toml --initrd root.gz --initrd early.gz", "PB0512"), Does.StartWith("Build"));
    }

    [Test]
    public void An_initrd_from_standard_input_is_not_to_be_named_twice()
    {
        using TempFolder folder = Prepare();
        folder.Write("older", new SyntheticPatch(0x506e3, 0xd0).ToIntel().Bytes.Span);

        Assert.That(RemedyOf(folder, "export older --initrd - -o out.cpio <early.cpio", "PB0230"), Does.Contain("as a file"));
    }

    [Test]
    public void Export_warns_of_dropping_a_listed_patch_and_says_how_to_keep_it()
    {
        string export =
            $"export {PlainText.ShellWord(Corpus.PathOf("amd/linux-firmware/microcode_amd_fam19h.bin"))} unlisted.cpio";
        using TempFolder folder = Prepare();
        string option = string.Join(' ', RemedyOf(folder, $"{export} --format bin -o a.bin", "PB0247").Split(' ')[^2..]);

        AssertPasses(
            Shell.Run(folder, $"preboot {export} {option} --strict --format cpio -o b && preboot boot amd.toml --initrd b"));
    }

    internal static TempFolder Prepare()
    {
        var folder = new TempFolder();
        Patch intel = new SyntheticPatch(0x506e3, 0xf0) { MinimumRevision = 1 }.ToIntel();
        folder.Write("intel.toml", MachineText(0x506e3, 0xc2));
        folder.Write("amd.toml", MachineText(0xa00f11, 0x0a0011d1));
        folder.Write("late.toml", $"{MachineText(0x506e3, 0xc2)}[[events]]\ndo = \"late-load\"\nmicrocode = \"noted.bin\"");
        folder.Write("mended.toml", $"{MachineText(0x506e3, 0xc2)}[[events]]\ndo = \"late-load\"\nmicrocode = \"ucode\"");
        folder.Write("linux-6.1", MadeUpKernel.Linux("6.1.100 (a@b)"));
        folder.Write("xen-4.17", MadeUpKernel.Xen("4.17.5"));
        folder.Write("intel.bin", intel.Bytes.Span);
        folder.Write("older.bin", [.. new SyntheticPatch(0x506e3, 0xd0).ToIntel().Bytes.Span, .. new byte[16]]);
        folder.Write("noted.bin", [.. intel.Bytes.Span, .. new byte[16]]);
        folder.Write("early.cpio", EarlyArchive.Build([intel]));
        folder.Write("stray.cpio", Cpio((EarlyArchive.PathOf(Vendor.Intel), [.. intel.Bytes.Span, .. new byte[16]])));
        folder.Write("root.gz", DifferentialCase.Gzip(Cpio(("init", [1]))));
        folder.Write("both.cpio", Milan(0xd5, 0xde));
        folder.Write("unsorted.cpio", Milan(0xd5, 0xd3));
        folder.Write("unlisted.cpio", Milan(0xd8));
        return folder;

        static byte[] Milan(params uint[] revisions) => Cpio((
            EarlyArchive.PathOf(Vendor.Amd),
            AmdContainer.Build([.. revisions.Select(revision => new SyntheticPatch(0xa00f11, 0x0a001100 | revision).ToAmd())])));
    }

    /// <summary>A finding is printed as its headline, its cause and its remedy.</summary>
    private static string RemedyOf(TempFolder folder, string command, string code)
    {
        string json = command.StartsWith("export", StringComparison.Ordinal) ? "" : " --json";
        ToolResult result = Shell.Run(folder, $"preboot {command}{json}");
        string all = result.Output + result.Errors;
        Assert.That(all, Does.Contain(code));
        if (result.Output.StartsWith('{'))
        {
            JsonNode finding = result.Json["findings"]!.AsArray().First(each => (string)each!["code"]! == code)!;
            return (string)finding["remedy"]!;
        }

        return all.Split('\n').SkipWhile(line => !line.Contains(code, StringComparison.Ordinal)).ElementAt(2);
    }

    private static void AssertPasses(ToolResult result)
    {
        Assert.That(result.Status, Is.Zero, result.Output + result.Errors);
        Assert.That(result.Output, Does.Contain("PASS: 4 processors updated"));
    }

    [GeneratedRegex("preboot export .*$")]
    private static partial Regex ExportCommand();
}
