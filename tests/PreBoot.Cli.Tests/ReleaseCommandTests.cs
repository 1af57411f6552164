using System.Xml.Linq;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>The options with which a release is selected, written and gated.</summary>
public sealed class ReleaseCommandTests
{
    private TempFolder folder = null!;

    private Tool PreBoot => Tool.PreBoot with { WorkingDirectory = folder.Root };

    [SetUp]
    public void CreateFiles()
    {
        folder = new();
        folder.Write("old", Bundle.Build([Patch(0x506e3, 0xc2), Patch(0x906ea, 0xf0)]));
        folder.Write("new", Bundle.Build([Patch(0x506e3, 0xf0), Patch(0x906ea, 0xf8), Patch(0xb0671, 0x12f)]));
    }

    [TearDown]
    public void DeleteFiles() => folder.Dispose();

    [TestCase("ucode.CPIO", "cpio")]
    [TestCase("bios.rom", "flash")]
    [TestCase("firmware/", "dir")]
    public void The_outputs_name_gives_the_format(string output, string format) =>
        Assert.That(PreBoot.Succeed("export", "new", "-o", output).Errors, Does.Contain($" as {format}."));

    [Test]
    public void A_name_that_gives_none_gets_the_list_of_formats()
    {
        ToolResult result = PreBoot.Run("export", "new", "-o", "ucode.o");

        Assert.That((result.Status, File.Exists(folder.PathOf("ucode.o"))), Is.EqualTo((2, false)));
        Assert.That(result.Errors, Does.Match(@"\n  linux-builtin +an object for Linux"));
    }

    [Test]
    public void A_terminal_gets_a_summary_in_place_of_a_long_table()
    {
        folder.Write("many", Bundle.Build([.. Enumerable.Range(0, 15).Select(stepping => Patch(0x906e0 + (uint)stepping, 1))]));
        Tool script = Tool.Require("script", "bsdutils") with { WorkingDirectory = folder.Root };

        string shown = script.Succeed("-qec", $"'{PreBoot.Path}' export many -o a.cpio", "/dev/null").Output;

        Assert.That(shown, Does.Contain("Wrote 15 patches").And.Not.Contain("0x000906ee"));
        Assert.That(PreBoot.Succeed("export", "many", "-o", "b.cpio").Output, Does.Contain("0x000906ee"));
    }

    [Test]
    public void List_and_diff_take_the_selection_options()
    {
        var listed = PreBoot.Succeed("list", "old", "new", "--signature", "06-5e-03", "--json").Json["patches"]!.AsArray();
        var changes =
            PreBoot.Succeed("diff", "old", "new", "--exclude", "06-5e-03,06-b7-01", "--json").Json["changes"]!.AsArray();

        Assert.That(listed.Select(patch => (string?)patch!["revision"]), Is.EqualTo(["0x000000c2", "0x000000f0"]));
        Assert.That((string?)changes.Single()!["signature"], Is.EqualTo("0x000906ea"));
        Assert.That(PreBoot.Succeed("list", "old", "--vendor", "amd").Errors, Does.Contain("PB0250"));
    }

    [Test]
    public void A_stale_input_fails_in_the_table_and_in_JUnit()
    {
        ToolResult result = PreBoot.Run("verify", "old", "--against", "new", "--junit", "out.xml");
        XElement failure = XDocument.Load(folder.PathOf("out.xml")).Descendants("failure").Single();

        Assert.That(result.Status, Is.EqualTo(1));
        Assert.That(result.Output, Does.Match("behind +0x000506e3").And.Not.Contain("0x000b0671"));
        Assert.That((string?)failure.Parent!.Attribute("name"), Is.EqualTo("old"));
        Assert.That((string?)failure.Attribute("type"), Is.EqualTo("PB0273"));
    }

    [Test]
    public void A_run_without_a_verdict_is_an_error_in_JUnit()
    {
        ToolResult result = PreBoot.Run("verify", "old", "--against", "absent", "--junit", "-");

        Assert.That((result.Status, XDocument.Parse(result.Output).Descendants("error").Count()), Is.EqualTo((2, 1)));
    }

    private static IntelPatch Patch(uint signature, uint revision) => new SyntheticPatch(signature, revision).ToIntel();
}
