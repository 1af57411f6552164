using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace PreBoot.Cli.Tests;

/// <summary>The page of <c>--html</c>, in a real browser.</summary>
public sealed class BrowserTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    public void A_failing_machine_named_script_stays_text_and_draws_without_a_console_message()
    {
        const string Name = "<script>console.error(1)</script>";

        Chromium page = Chromium.Open(MakePage(Machine(Name, packages: 1, cores: 4), status: 1));

        Assert.That(page.Console, Is.Empty);
        Assert.That(page.TextOf("h1"), Is.EqualTo(Name));
        Assert.That(page.TextOf("output"), Does.StartWith("8 lanes, 0 µs to "));
    }

    [Test]
    public void A_link_to_a_phase_zooms_to_it()
    {
        JsonArray phases = Tool.PreBoot.Succeed("boot", "two-socket", "--json").Json["phases"]!.AsArray();
        JsonNode phase = phases.Single(each => (string?)each!["name"] == "switch-bsp")!;
        double start = (double)phase["startMicroseconds"]!, end = start + (double)phase["durationMicroseconds"]!;

        Chromium page = Chromium.Open(MakePage("two-socket", status: 0), $"#phase-{phases.IndexOf(phase)}");

        Assert.That(page.Console, Is.Empty);
        Assert.That(
            Regex.Matches(page.TextOf("output"), "([0-9.]+) µs").Select(time => Convert.ToDouble(time.Groups[1].Value, null)),
            Is.EqualTo(new[] { start, end }).Within(end - start));
    }

    [Test]
    public void Among_1024_lanes_the_one_that_failed_is_in_sight_when_folded_and_can_be_reached_when_not()
    {
        // A kernel wakes each processor at a time of its own, which must not keep the lanes from folding.
        string path = MakePage(Machine("large", packages: 8, cores: 64), status: 1, "--os", "linux");

        // The policy admits no script but the page's own, so it has to go for this one to run.
        File.WriteAllText(path, Regex.Replace(File.ReadAllText(path), "<meta http-equiv.*", "") + """
            <samp></samp>
            <script type="module">
              const controls = document.forms[0].elements, canvas = document.querySelector("canvas"), seen = [];
              const channels = getComputedStyle(canvas).getPropertyValue("--bad").match(/\w\w/g);
              const red = parseInt(`ff${channels.reverse().join("")}`, 16);
              function note() {
                const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
                copy.drawImage(canvas, 0, 0);
                const pixels = new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
                const lanes = parseInt(controls.status.value) === 1024 ? "all" : "folded";
                seen.push(`${lanes} ${pixels.includes(red) ? "red" : "plain"}`);
              }
              note();
              controls.fold.click();
              note();
              document.querySelector(".finding a").click();
              note();
              document.querySelector("samp").textContent = seen.join(", ");
            </script>
            """);

        Chromium page = Chromium.Open(path);

        Assert.That(page.Console, Is.Empty);
        Assert.That(page.TextOf("samp"), Is.EqualTo("folded red, all plain, all red"));
    }

    [Test]
    public void The_console_check_catches_an_exception_and_the_policy_refuses_foreign_scripts_and_files()
    {
        string path = MakePage("desktop", status: 0);
        folder.Write("other.css", "");
        string withBrokenData = Regex.Replace(File.ReadAllText(path), "id=\"timeline-data\">", "$0!");
        File.WriteAllText(
            path, withBrokenData + """<script>document.title = "ran"</script><link rel="stylesheet" href="other.css">""");

        Chromium page = Chromium.Open(path);

        Assert.That(page.Console, Has.Some.Contains("Uncaught").And.Some.Contains("script-src").And.Some.Contains("other.css"));
        Assert.That(page.TextOf("title"), Does.StartWith("PASS: desktop"));
    }

    /// <summary>A machine whose last core refuses its patch.</summary>
    private string Machine(string name, int packages, int cores) => folder.Write("machine.toml", $"""
        format = 1
        name = "{name}"
        vendor = "intel"

        [[packages]]
        count = {packages}
        signature = 0x00050654
        platform-id = 0
        revision = 0x02000043
        cores = {cores}
        threads-per-core = 2

        [[faults]]
        kind = "refuse-patch"
        processor = {(packages * cores * 2) - 2}
        """);

    private string MakePage(string machine, int status, params string[] options)
    {
        ToolResult result = Tool.PreBoot.Run(["boot", machine, .. options, "--html", folder.PathOf("page.html"), "--overwrite"]);
        Assert.That(result.Status, Is.EqualTo(status), result.Errors);
        return folder.PathOf("page.html");
    }
}
