using System.Text.Json.Nodes;

namespace PreBoot.Cli.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class ReportFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    private Tool Program => Tool.PreBoot with { WorkingDirectory = folder.Root };

    public void Dispose() => folder.Dispose();

    [Test]
    public void Equal_inputs_give_equal_bytes_in_a_file_or_on_standard_output([Values("--html", "--trace")] string option)
    {
        Program.Succeed("boot", "two-socket", option, "report");

        Assert.That(
            Program.Succeed("boot", "two-socket", option, "-").Bytes,
            Is.EqualTo(File.ReadAllBytes(folder.PathOf("report"))));
    }

    [Test]
    public void A_file_that_exists_is_replaced_only_when_asked_and_stops_the_others_too()
    {
        string path = folder.Write("trace.json", "mine");

        ToolResult refused = Program.Run("boot", "--html", "page.html", "--trace", "trace.json");

        Assert.That(
            (refused.Status, File.ReadAllText(path), File.Exists(folder.PathOf("page.html"))),
            Is.EqualTo((2, "mine", false)));
        Program.Succeed("boot", "--trace", "trace.json", "--overwrite");
        Assert.That(File.ReadAllText(path), Does.StartWith("{\"traceEvents\":["));
    }

    [TestCase("--html a --trace ./a --overwrite", "--html and --trace would both write to 'a'")]
    [TestCase("--trace - --json", "--trace and --json would both write to standard output")]
    [TestCase("--html - --show /", "--html and --show would both write to standard output")]
    [TestCase("machine.toml --html ./machine.toml --overwrite", "is both an input and the output")]
    [TestCase("desktop --html page.html --show /cpu/9", "/cpu holds 0 to 3.")]
    [TestCase("--html", "Required argument missing")]
    public void A_wrong_command_writes_nothing(string arguments, string message)
    {
        string machine = File.ReadAllText(Repository.PathOf("firmware-images/machines/desktop.toml"));
        folder.Write("machine.toml", machine);

        ToolResult result = Program.Run(["boot", .. arguments.Split(' ')]);

        Assert.That((result.Status, result.Output), Is.EqualTo((2, "")));
        Assert.That(result.Errors, Does.Contain(message));
        Assert.That(Directory.GetFiles(folder.Root).Select(File.ReadAllText), Is.EqualTo(new[] { machine }));
    }

    [Test]
    public void Explore_writes_the_run_of_the_first_seed_that_fails()
    {
        // Only some of the faults that seeds pick keep processor 3 from this revision.
        folder.Write("machine.toml", File.ReadAllText(Repository.PathOf("firmware-images/machines/desktop.toml")) + """

            [[expect]]
            processors = 3
            revision = 0x7e5700e3
            """);
        string[] inputs = ["machine.toml", "--inject-faults"];
        int passing = Enumerable.Range(0, 40).First(seed => Program.Run(["boot", .. inputs, "--seed", $"{seed}"]).Status == 0);

        ToolResult result =
            Program.Run(["explore", .. inputs, "--seed", $"{passing}", "--runs=40", "--json", "--html", "page.html"]);

        Assert.That(result.Status, Is.EqualTo(1), result.Errors);
        int seed = result.Json["failures"]!.AsArray().Min(failure => (int)failure!["seed"]!);
        Assert.That(seed, Is.GreaterThan(passing));
        Assert.That(
            File.ReadAllBytes(folder.PathOf("page.html")),
            Is.EqualTo(Program.Run(["boot", .. inputs, "--seed", $"{seed}", "--html", "-"]).Bytes));
    }

    [Test]
    public void Explore_writes_the_first_run_of_its_shard_if_none_fails()
    {
        Assert.That(
            Program.Succeed("explore", "--runs", "10", "--shard", "2/2", "--html", "-").Output,
            Does.Contain("--seed 5</code>"));
    }

    [Test]
    public void Show_prints_a_line_for_each_value_after_the_machine_s_events()
    {
        ToolResult result =
            Program.Succeed("boot", "two-socket", "--show", "/machine/bsp", "--show", "/cpu/35/microcode/revision");

        Assert.That(result.Output, Is.EqualTo("/machine/bsp = 2\n/cpu/35/microcode/revision = 0x7e570057\n"));
    }

    [Test]
    public void Show_as_JSON_keeps_numbers_and_flags_and_gives_each_path_once()
    {
        string[] paths = ["/cpu/0/bsp", "/cpu/0/counters/loads", "/cpu/0/signature", "/cpu/0/bsp"];

        JsonNode shown =
            Program.Succeed(["boot", "desktop", "--json", .. paths.SelectMany(path => (string[])["--show", path])]).Json;

        Assert.That(shown.ToJsonString(), Is.EqualTo("""
            {"schemaVersion":1,"ok":true,"state":{"/cpu/0/bsp":true,"/cpu/0/counters/loads":1,"/cpu/0/signature":"0x000506e3"}}
            """));
    }
}
