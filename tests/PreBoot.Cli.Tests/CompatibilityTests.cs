using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>What only a whole process shows of the three stand-ins: their names, standard streams and limits.</summary>
public sealed class CompatibilityTests
{
    private const string Listing =
        "selected microcodes:\n  001/001: sig 0x00050654, pf_mask 0xff, 2000-01-01, rev 0x2000099, size 2048\n";

    private static readonly byte[] Patch = new SyntheticPatch(0x50654, 0x02000099).ToIntel().Bytes.ToArray();

    private TempFolder folder = null!;

    private Tool PreBoot => Tool.PreBoot with { WorkingDirectory = folder.Root };

    [SetUp]
    public void CreateFiles()
    {
        folder = new();
        folder.Write("patch", Patch);
    }

    [TearDown]
    public void DeleteFiles() => folder.Dispose();

    [Test]
    public void A_link_with_the_originals_name_is_that_program([Values("iucode_tool", "iucode-tool")] string name)
    {
        Tool link = PreBoot with { Path = File.CreateSymbolicLink(folder.PathOf(name), PreBoot.Path).FullName };

        Assert.That(link.Succeed("-q", "-l", "patch").Output, Is.EqualTo(Listing));
        Assert.That(link.Succeed("--version").Output, Does.StartWith("iucode_tool 2.3.1\n"));
    }

    [Test]
    public void The_help_lists_them_and_each_has_its_own([Values("iucode-tool", "cpupdate", "microcode-ctl")] string name)
    {
        Assert.That(PreBoot.Succeed("--help").Output, Does.Contain(name));
        Assert.That(PreBoot.Succeed(name, "--help").Output, Does.Contain($"preboot {name} ").And.Contain("--machine"));
    }

    [TestCase("-tb - - patch")]
    [TestCase("-tr -")]
    [TestCase("-")]
    [TestCase("-tb /dev/stdin")]
    public void Standard_input_is_read_as_the_original_reads_it(string inputs)
    {
        string[] arguments = ["-vv", "-L", .. inputs.Split(' ')];
        Tool original = Tool.Require("iucode_tool", "iucode-tool") with { WorkingDirectory = folder.Root, Input = Patch };

        ToolResult expected =
            original.Run(arguments), actual = (PreBoot with { Input = Patch }).Run(["iucode-tool", .. arguments]);

        Assert.That((actual.Status, actual.Output), Is.EqualTo((expected.Status, expected.Output)));
        Assert.That(actual.Errors, Is.EqualTo(expected.Errors.Replace(original.Path, "iucode_tool", StringComparison.Ordinal)));
    }

    [TestCase("cpupdate -w -U patch")]
    [TestCase("microcode-ctl -f patch")]
    [TestCase("iucode-tool -k patch")]
    public void A_built_in_machine_takes_an_update(string line) => Assert.That(
        PreBoot.Succeed([.. line.Split(' '), "--machine", "two-socket", "--root", folder.Root]).Output,
        Does.Contain("processors 0-15 (0x00050654 platform 0): went from 0x02000043 to 0x02000099"));

    [Test]
    public void A_reader_that_has_gone_does_not_stop_the_writing()
    {
        // The pipe's only reader is closed before the tool starts.
        ToolResult result = Shell("""mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; "$0" iucode-tool -l -w out patch >&4""");

        Assert.That(result.Status, Is.Zero);
        Assert.That(File.ReadAllBytes(folder.PathOf("out")), Is.EqualTo(Patch));
    }

    [Test]
    public void A_listing_that_cannot_be_written_is_a_failure() => Assert.That(
        Shell("""exec "$0" iucode-tool -l patch >/dev/full"""),
        Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("No space left"));

    [Test]
    public void A_write_that_runs_out_of_room_leaves_the_old_file()
    {
        folder.Write("out", "old");

        // Under the runtime, the limit would also stop the mapping of generated code.
        ToolResult result = Shell(
            """trap '' XFSZ; ulimit -f 1; DOTNET_EnableWriteXorExecute=0 exec "$0" iucode-tool --overwrite -w out patch""");

        Assert.That(result, Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("out: write error"));
        Assert.That(Directory.GetFiles(folder.Root).Select(Path.GetFileName), Is.EquivalentTo(new[] { "out", "patch" }));
        Assert.That(File.ReadAllText(folder.PathOf("out")), Is.EqualTo("old"));
    }

    private ToolResult Shell(string script) => (PreBoot with { Path = "/bin/sh" }).Run("-c", script, PreBoot.Path);
}
