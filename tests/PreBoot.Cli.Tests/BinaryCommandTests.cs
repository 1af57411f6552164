using System.Text.Json.Nodes;

namespace PreBoot.Cli.Tests;

/// <summary><c>--peim</c> and its companions, on Debian's OVMF.</summary>
public class BinaryCommandTests
{
    private const string Server = """
        format = 1
        vendor = "intel"

        [[packages]]
        count = 2
        signature = 0x00050654
        platform-id = 0
        revision = 0x02000043
        cores = 20
        threads-per-core = 2

        """;

    [Test]
    public void Every_form_of_the_report_says_which_module_loaded()
    {
        using var folder = new TempFolder();
        string[] command = ["boot", "desktop", .. Modules(DebianPackage.Ovmf4M)];

        ToolResult text = Tool.PreBoot.Succeed([.. command, "--html", folder.PathOf("page.html")]);
        JsonNode json = Tool.PreBoot.Succeed([.. command, "--json"]).Json;

        Assert.That(text.Output, Does.Match(@"Loaded by\n.*\n  CpuMpPei +4  0-3\n"));
        Assert.That(File.ReadAllText(folder.PathOf("page.html")), Does.Contain("<tr><td>CpuMpPei<td class=\"wraps\">0-3"));
        Assert.That(json["processors"]!.AsArray().Select(cpu => (string?)cpu!["loadedBy"]), Is.All.EqualTo("CpuMpPei"));
        Assert.That((string?)json["binaries"]![1]!["guid"], Is.EqualTo("edadeb9d-ddba-48bd-9d22-c1c169c8c5c6"));
    }

    [Test]
    public void The_X64_build_is_answered_with_a_command_that_works()
    {
        ToolResult refused = Tool.PreBoot.Run(["explore", "desktop", "--runs", "3", .. Modules(DebianPackage.OvmfX64)]);

        Assert.That(refused.Status, Is.EqualTo(2));
        Assert.That(RunAsPrinted(refused.Errors).Output, Does.StartWith("PASS: 3 runs"));
    }

    [Test]
    public void The_replay_command_fails_alike_and_the_remedy_mends_it()
    {
        using var folder = new TempFolder();
        string[] inputs = [folder.Write("a server.toml", Server), .. Modules(DebianPackage.Ovmf4M), "--ppi", "MasterBootMode"];

        JsonNode failure = Tool.PreBoot.Run(["explore", .. inputs, "--runs", "1", "--seed", "7", "--json"]).Json["failures"]![0]!;
        JsonNode replayed = RunAsPrinted($"{failure["replay"]} --json").Json["findings"]![0]!;

        Assert.That((string?)replayed["code"], Is.EqualTo("PB1122"));
        Assert.That($"{replayed}", Is.EqualTo($"{failure["findings"]![0]}"));
        Tool.PreBoot.Succeed(["boot", .. inputs, "--pcd", $"{replayed["remedy"]}".Split("--pcd ")[^1]]);
    }

    [Test]
    public void Our_loader_runs_beside_binaries_only_when_asked()
    {
        string[] command = ["boot", "desktop", "--peim", $"{DebianPackage.Ovmf4M}:PcdPeim"];

        Assert.That(Tool.PreBoot.Run(command).Status, Is.EqualTo(1));
        Assert.That(Tool.PreBoot.Succeed([.. command, "--standard-loader"]).Output, Does.Match("MicrocodeLoaderModule +4  0-3"));
    }

    private static string[] Modules(string image) => ["--peim", $"{image}:PcdPeim", "--peim", $"{image}:CpuMpPei"];

    private static ToolResult RunAsPrinted(string text)
    {
        string line = text.Split('\n').Last(each => each.Contains("preboot ", StringComparison.Ordinal));
        return new Tool("/bin/sh").Run("-c", $"\"$0\" {line.Split("preboot ", 2)[1]}", Tool.PreBoot.Path);
    }
}
