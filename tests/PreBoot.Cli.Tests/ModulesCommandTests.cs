using System.Text.Json.Nodes;

namespace PreBoot.Cli.Tests;

public class ModulesCommandTests
{
    [Test]
    public void Modules_are_listed_with_what_they_wait_for_and_PCDs_with_their_defaults()
    {
        string[] lines = Tool.PreBoot.Succeed("modules", DebianPackage.OvmfX64).Output.Split('\n');

        int index = Array.FindIndex(lines, line => line.Contains(" edadeb9d-ddba-48bd", StringComparison.Ordinal));
        Assert.That(lines[index], Does.StartWith("  CpuMpPei ").And.EndWith("X64 PE32+"));
        Assert.That(lines[index + 1].Trim(), Is.EqualTo("waits for PiPcd AND MpInitLibMpDep"));
        Assert.That(lines, Has.Some.Match(@"^  \d+ +UINT32 +0x40 \(64\)$").And.All.Length.AtMost(80));
    }

    [Test]
    public void JSON_has_the_GUIDs_behind_the_names()
    {
        JsonNode json = Tool.PreBoot.Succeed("modules", DebianPackage.Ovmf4M, "--json").Json;

        JsonNode module = json["modules"]!.AsArray().Single(each => (string?)each!["name"] == "CpuMpPei")!;
        Assert.That((string?)module["machine"], Is.EqualTo("IA32"));
        Assert.That((string?)module["ppis"]![0]!["guid"], Is.EqualTo("01f34d25-4de2-23ad-3ff3-36353ff323f1"));
        Assert.That(json["pcds"]!.AsArray().Select(token => (string?)token!["default"]), Has.Member("0x40"));
    }

    [Test]
    public void A_damaged_image_says_where_and_lists_nothing()
    {
        byte[] image = File.ReadAllBytes(DebianPackage.Ovmf4M);
        image.AsSpan(0x1000, 64).Clear();

        ToolResult result = (Tool.PreBoot with { Input = image }).Run("modules", "-");

        Assert.That((result.Status, result.Output), Is.EqualTo((2, "")));
        Assert.That(
            result.Errors, Does.Match("PB0905: .standard input., offset 0xa8: .*\n  Its LZMA stream").And.Contain("PB0916"));
    }
}
