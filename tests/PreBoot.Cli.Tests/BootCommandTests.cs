using System.Text.Json.Nodes;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

public class BootCommandTests
{
    private const string TwoSocket = """
        format = 1
        name = "two-socket"
        vendor = "intel"

        [[packages]]
        count = 2
        signature = 0x00050654
        platform-id = 0
        revision = 0x02000043
        cores = 8
        threads-per-core = 2

        [[events]]
        do = "switch-bsp"
        processor = 2

        [[events]]
        do = "hot-add"
        signature = 0x00050657
        platform-id = 0
        revision = 0x05000021
        cores = 2
        threads-per-core = 2

        """;

    [Test]
    public void With_no_arguments_the_default_machine_boots_on_samples_and_says_so()
    {
        ToolResult result = Tool.PreBoot.Succeed("boot");

        Assert.That(
            result.Output,
            Does.StartWith("two-socket").And.EndWith("PASS: 36 processors updated\n").And.Not.Contain("\u001b"));
        Assert.That(result.Errors, Does.Contain("synthetic samples"));
    }

    [Test]
    public void A_server_with_a_BSP_switch_and_a_hot_add_ends_on_Intels_revisions()
    {
        using var folder = new TempFolder();

        JsonArray processors =
            Tool.PreBoot.Succeed("boot", folder.Write("m.toml", TwoSocket), "--microcode", Corpus.NewerIntelRelease, "--json")
            .Json["processors"]!.AsArray();

        Assert.That(
            processors.CountBy(cpu => (string)cpu!["revisionAfter"]!).Select(pair => $"{pair.Value} at {pair.Key}"),
            Is.EqualTo(new[] { "32 at 0x02007006", "4 at 0x05003901" }));
        Assert.That(processors.Where(cpu => (bool)cpu!["isBsp"]!).Select(cpu => (int)cpu!["number"]!), Is.EqualTo(new[] { 2 }));
    }

    [Test]
    public void The_JSON_keeps_every_field_of_schema_1()
    {
        JsonNode released =
            JsonNode.Parse(File.ReadAllText(Repository.PathOf("tests/PreBoot.Cli.Tests/Fixtures/boot-schema-1.json")))!;

        JsonNode current = Tool.PreBoot.Succeed("boot", "desktop", "--json", "--inject-faults", "--seed", "1").Json;

        Assert.That(Fields(current, ""), Is.SupersetOf(Fields(released, "")));

        static IEnumerable<string> Fields(JsonNode? node, string path) => node switch
        {
            JsonObject members => members.SelectMany(member => Fields(member.Value, $"{path}/{member.Key}")),
            JsonArray items => items.SelectMany(item => Fields(item, path)).Distinct(),
            _ => [$"{path}: {node?.GetValueKind().ToString().Replace("False", "True", StringComparison.Ordinal)}"],
        };
    }

    [Test]
    public void One_seed_gives_the_same_bytes_on_every_run()
    {
        IEnumerable<string> reports =
            Enumerable.Range(0, 3).Select(_ => Tool.PreBoot.Succeed("boot", "--seed", "7", "--inject-faults", "--json").Output);

        Assert.That(reports.Distinct().Count(), Is.EqualTo(1));
    }

    [Test]
    public void A_damaged_patch_is_shadowed_and_caught_by_the_loader()
    {
        byte[] bytes = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();
        bytes[500] ^= 1;

        ToolResult result = (Tool.PreBoot with { Input = bytes }).Run("boot", "desktop", "--microcode", "-", "--json");

        Assert.That((result.Status, result.Json["shadow"]!["patches"]!.AsArray().Count), Is.EqualTo((1, 1)));
        Assert.That(result.Json["findings"]!.AsArray().Select(finding => (string?)finding!["code"]), Does.Contain("PB0501"));
    }

    [TestCase("cores = 8", "cores = eight", "m.toml:10:9")]
    [TestCase("processor = 2", "procesor = 2", "m.toml:15:1: unknown key 'procesor'")]
    [TestCase(
        "do = \"switch-bsp\"\nprocessor = 2",
        "do = \"late-load\"\nmicrocode = \"x\"",
        "m.toml:13:1: a late-load event needs a kernel")]
    public void A_bad_machine_file_gets_its_place_and_status_2(string good, string bad, string message)
    {
        using var folder = new TempFolder();

        ToolResult result =
            Tool.PreBoot.Run("boot", folder.Write("m.toml", TwoSocket.Replace(good, bad, StringComparison.Ordinal)));

        Assert.That((result.Status, result.Output), Is.EqualTo((2, "")));
        Assert.That(result.Errors, Does.Contain(message));
    }

    [TestCase("boot --seed x", "--seed takes a whole number")]
    [TestCase("boot --sed", "--sed")]
    [TestCase("boot .", "Put --microcode or --initrd in front")]
    [TestCase("boot nonesuch", "no such machine")]
    [TestCase("boot --module x", "--module needs --os xen")]
    [TestCase("explore --shard 0/2", "--shard takes I/N")]
    [TestCase("explore --runs 0", "--runs takes a whole number from 1")]
    public void Bad_usage_is_explained(string commandLine, string message)
    {
        ToolResult result = Tool.PreBoot.Run(commandLine.Split(' '));

        Assert.That(result.Status, Is.EqualTo(2));
        Assert.That(result.Errors, Does.Contain(message).And.Not.Contain("System."));
    }

    [Test]
    public void A_report_of_512_processors_fits_a_screen_and_shows_a_name_as_text()
    {
        using var folder = new TempFolder();
        string text = TwoSocket.Replace("cores = 8", "cores = 128", StringComparison.Ordinal)
            .Replace("two-socket", "[red]\\u001b[2J", StringComparison.Ordinal);

        string output = Tool.PreBoot.Succeed("boot", folder.Write("m.toml", text)).Output;

        Assert.That(output.TrimEnd().Split('\n'), Has.Length.AtMost(24).And.All.Length.AtMost(80));
        Assert.That(output, Does.StartWith("[red]\\u001b[2J: Intel, 2 packages, 512 processors"));
    }

    [Test]
    public void The_command_that_explore_prints_replays_the_failure()
    {
        using var folder = new TempFolder();
        string machine = folder.Write("it's a machine.toml", TwoSocket + "[[expect]]\nfinding = \"PB0510\"\n");

        JsonNode failure =
            Tool.PreBoot.Run("explore", machine, "--runs", "20", "--inject-faults", "--json").Json["failures"]![0]!;
        ToolResult replay = Tool.Require("sh", "dash")
            .Run("-c", $"preboot() {{ \"$0\" \"$@\" --json; }}; {failure["replay"]}", Tool.PreBoot.Path);

        Assert.That((replay.Status, (int)replay.Json["seed"]!), Is.EqualTo((1, (int)failure["seed"]!)));
        Assert.That(replay.Json["findings"]![0]!.ToJsonString(), Is.EqualTo(failure["findings"]![0]!.ToJsonString()));
    }

    [Test]
    public void What_machine_show_prints_is_a_machine_file()
    {
        byte[] shown = Tool.PreBoot.Succeed("machine", "show", "hybrid-laptop").Bytes;

        Assert.That(
            (Tool.PreBoot with { Input = shown }).Succeed("boot", "-").Output,
            Does.EndWith("PASS: 20 processors updated\n"));
    }
}
