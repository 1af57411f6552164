using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>Holds Debian's OVMF under the bridge against the corpus's recording of it, access by access.</summary>
[Explicit, Category("RecordedFirmware")]
public sealed partial class RecordedFirmwareTests
{
    [TestCase("load", 0)]
    [TestCase("load-secboot", 0)]
    [TestCase("load-ia32", 0)]
    [TestCase("stock", 0)]
    [TestCase("no-match", 0)]
    [TestCase("wrong-platform", 0)]
    [TestCase("bad-checksum", 1)]
    [TestCase("refused", 1)]
    [TestCase("up-to-date", 0)]
    [TestCase("mixed", 0)]
    [TestCase("one-cpu", 0)]
    [TestCase("amd", 1)]
    public void Each_processor_makes_the_recorded_accesses_in_their_order(string name, int status)
    {
        using var folder = new TempFolder();
        IEnumerable<(int Processor, string Row)> recorded =
            from line in File.ReadLines(Corpus.PathOf("recorded/edk2-msrs.tsv"))
            let cells = line.Split('\t')
            where cells[0] == name
            select (int.Parse(cells[1], null), PatchAddress().Replace(string.Join(' ', cells[2..]), ""));

        ToolResult result = RunQemu([
            folder.Write("m.toml", MachineOf(name)), "--firmware", FirmwareOf(name), "--json",
            .. PatchesOf(name, folder).SelectMany(path => (string[])["--microcode", path])]);

        Assert.That(
            RowsOf(result).OrderBy(row => row.Processor), Is.EqualTo(recorded.OrderBy(row => row.Processor)).And.Not.Empty);
        Assert.That(result.Status, Is.EqualTo(status), result.Output);
    }

    private static string MachineOf(string name)
    {
        string usual = MachineText(0x506e3, 0xc2);
        return name switch
        {
            "wrong-platform" => usual.Replace("platform-id = 1", "platform-id = 0"),
            "refused" => $"{usual}[[faults]]\nkind = \"refuse-patch\"\nprocessor = 2\n",
            "up-to-date" => MachineText(0x506e3, 0xf0),
            "mixed" => MachineText(0x906e9, 0x10).Replace("cores = 2", "cores = 1") + PackageText(0x906ea, 0x10),
            "one-cpu" => usual.Replace("cores = 2", "cores = 1").Replace("threads-per-core = 2", "threads-per-core = 1"),
            "amd" => MachineText(0x830f10, 0x0830104d),
            _ => usual,
        };
    }

    private static string FirmwareOf(string name) => name switch
    {
        "load-secboot" => DebianPackage.PathOf("ovmf", "usr/share/OVMF/OVMF_CODE_4M.secboot.fd"),
        "load-ia32" => DebianPackage.OvmfIa32,
        _ => DebianPackage.Ovmf4M,
    };

    private static string[] PatchesOf(string name, TempFolder folder)
    {
        byte[] flipped = File.ReadAllBytes(Patch("06-5e-03"));
        flipped[1000] ^= 1;
        return name switch
        {
            "stock" => [],
            "no-match" => [Patch("06-9e-09")],
            "bad-checksum" => [folder.Write("flipped", flipped)],
            "mixed" => [Patch("06-9e-09"), Patch("06-9e-0a")],
            _ => [Patch("06-5e-03")],
        };

        static string Patch(string file) => Path.Combine(Corpus.NewerIntelRelease, file);
    }

    private static List<(int Processor, string Row)> RowsOf(ToolResult result)
    {
        List<(int, string)> rows = [.. result.Accesses.Select(access => ((int)access["processor"]!, RowOf(access)))];
        foreach (JsonNode? call in result.Json["guest"]!["shadowCalls"]!.AsArray())
        {
            string[] ids = [.. call!["cpuIds"]!.AsArray().Select(id => $"{Short(id!["signature"])}/{id["platformId"]}")];
            rows.Insert((int)call["accessesBefore"]!,
                ((int)call["processor"]!, $"ShadowPeim ppi - {ids.Length}: {string.Join(' ', ids)}"));
        }

        return rows;
    }

    private static string RowOf(JsonNode access)
    {
        string value = (string?)access["load"] switch
        {
            null => $"{access["value"]}",
            "accepted" => $"(revision {Short(access["revision"])})",
            _ => $"(revision {Short(access["revision"])}, refused)",
        };
        return $"{access["module"]} {access["instruction"]} {access["msr"]} {value}";
    }

    private static string Short(JsonNode? hex) => $"0x{Convert.ToUInt32((string?)hex, 16):x}";

    /// <summary>Addresses are not part of what the recording fixes.</summary>
    [GeneratedRegex(@"0x\w+ (?=\()")]
    private static partial Regex PatchAddress();
}
