using System.Net;
using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>Help, names and tables, as a newcomer reads them.</summary>
public partial class ReadabilityTests
{
    [TestCase("export")]
    [TestCase("machine show")]
    public void Help_for_a_command_is_its_own_help(string command) => Assert.That(
        Tool.PreBoot.Succeed(["help", .. command.Split(' ')]).Output,
        Is.EqualTo(Tool.PreBoot.Succeed([.. command.Split(' '), "--help"]).Output));

    [Test]
    public void Help_for_no_command_is_bad_usage() => Assert.That(Tool.PreBoot.Run("help", "nonesuch").Status, Is.EqualTo(2));

    [TestCase("boot two-socket --os linux", "Cascade Lake")]
    [TestCase("samples s >/dev/null; preboot list s", "Skylake")]
    [TestCase("machine list", "amd-server")]
    public void Tables_fit_80_columns(string command, string shown)
    {
        using var folder = new TempFolder();

        string output = Shell.Run(folder, $"preboot {command}").Output;

        Assert.That(output, Does.Contain(shown));
        Assert.That(output.Split('\n').Where(line => line.Length > 80), Is.Empty);
    }

    [Test]
    public void At_390_pixels_the_page_does_not_overflow_or_shrink_its_map()
    {
        using var folder = new TempFolder();
        string page = WebUtility.HtmlEncode(Tool.PreBoot.Succeed("boot", "two-socket", "--html", "-").Output);
        string phone = folder.Write("phone.html", $$"""
            <samp></samp><iframe width="390" srcdoc="{{page}}"></iframe>
            <script>
              onload = () => {
                const root = frames[0].document.documentElement, map = root.querySelector(".map");
                const scale = map.getBoundingClientRect().width / map.viewBox.baseVal.width;
                document.querySelector("samp").textContent = `${root.scrollWidth <= 390} ${scale > 0.75}`;
              };
            </script>
            """);

        Assert.That(Chromium.Open(phone).TextOf("samp"), Is.EqualTo("true true"));
    }

    [Test]
    public void A_terminal_shows_colons_and_no_emoji()
    {
        using var output = new StringWriter();

        new MarkupWriter(output, isStyled: true).MarkupLine($"[bold]{Terminal.Literal("[:a:key:b:]")}[/]");

        Assert.That(Regex.Replace(output.ToString(), "\e\\[[0-9;]*m", ""), Is.EqualTo("[:a:key:b:]\n"));
    }

    [Test]
    public void The_command_line_still_names_its_options()
    {
        using var folder = new TempFolder();

        Assert.That(Shell.Run(folder, "touch a; preboot boot --junit a").Errors, Does.Contain("add --overwrite"));
    }

    [TestCase(Vendor.Amd, 0x00a00f11u, "Milan")]
    [TestCase(Vendor.Intel, 0x00a00f11u, null)]
    [TestCase(Vendor.Intel, 0x00050659u, null)]
    [TestCase(Vendor.Amd, 0x00a80f01u, null)]
    public void Only_a_known_signature_has_a_name(Vendor vendor, uint signature, string? name) =>
        Assert.That(vendor.NameOf(new CpuSignature(signature)), Is.EqualTo(name));

    [Test]
    public void Names_agree_with_Intels_release_notes()
    {
        const string Abbreviations = "SNB Sandy,IVB Ivy,HSW Haswell,HSX Haswell,BDW Broadwell,BDX Broadwell,SKL Skylake,"
            + "SKX Skylake,CLX Cascade,CPX Cooper,KBL Kaby,CFL Coffee,WHL Whiskey,CML Comet,CNL Cannon,ICL Ice,ICX Ice,"
            + "LKF Lakefield,TGL Tiger,RKL Rocket,ADL Alder,RPL Raptor,MTL Meteor,LNL Lunar,ARL Arrow,SPR Sapphire,EMR Emerald,"
            + "GNR Granite,SRF Sierra,VLV Bay,CHV Cherry,AVN Avoton,APL Apollo,DNV Denverton,GLK Gemini,SNR Snow,"
            + "EHL Elkhart,JSL Jasper";
        var rows = ReleaseRow().Matches(File.ReadAllText(Corpus.PathOf("intel/20251111/releasenote.md")))
            .ToLookup(row => CpuSignature.ParseFamilyModelStepping(row.Groups[2].Value)!.Value, row => row.Groups[1].Value);

        Assert.That(rows, Has.Count.GreaterThan(80));
        foreach (IGrouping<CpuSignature, string> row in rows)
        {
            string? firstWord = Vendor.Intel.NameOf(row.Key)?.Split(' ')[0];
            IEnumerable<string> pairs = row.Select(code => $"{code} {firstWord}");
            Assert.That(pairs.Intersect(Abbreviations.Split(',')), Is.Not.Empty, $"{row.Key}");
        }
    }

    [GeneratedRegex(@"\| *([A-Z]{3})[^|]*\|[^|]*\| *(\w\w-\w\w-\w\w)/")]
    private static partial Regex ReleaseRow();
}
