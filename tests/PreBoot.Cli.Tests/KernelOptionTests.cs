using System.Text.Json.Nodes;
using PreBoot.Images;

namespace PreBoot.Cli.Tests;

/// <summary><c>--kernel</c> on the command line, and the heading of a run that had nothing to load.</summary>
[Parallelizable(ParallelScope.All)]
public class KernelOptionTests
{
    [TestCase("verify both.cpio --kernel linux-6.1", 1, "Linux 6.1.100 will not load 0x0a0011d5")]
    [TestCase("verify early.cpio --kernel xen-4.17 --strict", 0, "PB0419")]
    [TestCase("explore amd.toml --kernel linux-6.1 --initrd both.cpio --runs 2", 1, "--kernel linux-6.1 --initrd both.cpio")]
    [TestCase("boot intel.toml --kernel linux-6.1 --os xen", 2, "PB0418")]
    [TestCase("boot intel.toml --kernel early.cpio", 2, "PB0414")]
    [TestCase("explore intel.toml --initrd both.cpio --runs 2", 0, "NO PATCH: 2 runs")]
    public void A_command_answers_for_that_kernel(string command, int status, string text)
    {
        using TempFolder folder = RemedyTests.Prepare();

        ToolResult result = Shell.Run(folder, $"preboot {command}");

        Assert.That(result.Output + result.Errors, Does.Contain(text));
        Assert.That(result.Status, Is.EqualTo(status));
    }

    [Test]
    public void The_report_says_what_was_found()
    {
        using TempFolder folder = RemedyTests.Prepare();

        ToolResult result =
            Shell.Run(folder, "gzip xen-4.17; preboot boot intel.toml --kernel xen-4.17.gz --initrd early.cpio --json");

        const string Expected = """
            { "kind": "xen", "release": "4.17.5", "file": "xen-4.17.gz", "model": "4.17.5",
              "loader": true, "lateLoading": false, "digests": 0, "builtinMicrocode": false }
            """;
        Assert.That(JsonNode.DeepEquals(result.Json["kernel"], JsonNode.Parse(Expected)), result.Output);
    }

    [Test]
    public void A_miss_under_QEMU_is_explained_by_the_model_of_that_version()
    {
        using TempFolder folder = RemedyTests.Prepare();

        ToolResult result = QemuRuns.RunQemu(
            folder.PathOf("intel.toml"), "--kernel", DebianKernel.Xen417, "--initrd", folder.PathOf("early.cpio"),
            "--append", "ucode=1", "--json");

        Assert.That(result.Output, Does.Contain("takes a numbered module only as bare patches"));
    }

    [Test]
    public void Verify_catches_a_damaged_AMD_patch_in_any_file([Values] bool isInInitrd)
    {
        byte[] container = File.ReadAllBytes(Corpus.PathOf("amd/linux-firmware/microcode_amd_fam19h.bin"));
        container[^1000] ^= 1;
        using var folder = new TempFolder();
        folder.Write("f", isInInitrd ? QemuRuns.Cpio((EarlyArchive.PathOf(Microcode.Vendor.Amd), container)) : container);

        ToolResult result = Shell.Run(folder, "preboot verify f");

        Assert.That((result.Status, result.Output.Contains("error PB0525", StringComparison.Ordinal)), Is.EqualTo((1, true)));
    }

    [Test]
    public void A_run_without_any_patch_keeps_its_status_but_is_not_headed_PASS()
    {
        using TempFolder folder = RemedyTests.Prepare();

        ToolResult result = Shell.Run(folder, "preboot boot amd.toml --microcode intel.bin --html page.html");

        Assert.That(result.Status, Is.Zero);
        Assert.That(result.Output, Does.Contain("NO PATCH: 4 processors without a patch").And.Not.Contains("PASS"));
        Assert.That(
            File.ReadAllText(folder.PathOf("page.html")),
            Does.Contain("<header class=\"no-patch\">").And.Contains("<title>NO PATCH").And.Not.Contains("PASS"));
    }
}
