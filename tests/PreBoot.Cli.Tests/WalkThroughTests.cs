using System.Text.RegularExpressions;

namespace PreBoot.Cli.Tests;

/// <summary>Follows each walk-through as a reader would, and then runs its job of the CI recipes.</summary>
public partial class WalkThroughTests
{
    [Test]
    public void The_firmware_developer_gets_through()
    {
        Tool.Require("clang", "clang");
        Tool.Require("lld-link", "lld");
        Tool.Require("patch", "patch");
        Follow("firmware", job: "explore");
    }

    [Test]
    public void The_builder_of_images_gets_through()
    {
        QemuRuns.RequireQemu();
        Tool.Require("cpio", "cpio");
        Assert.That(DebianKernel.Linux612, Does.Exist);
        Follow("images", job: "qemu");
    }

    [Test]
    public void The_packager_gets_through()
    {
        Tool.Require("cpio", "cpio");
        Follow("packaging", job: "verify");
    }

    private static void Follow(string page, string job)
    {
        using var folder = new TempFolder();
        File.CreateSymbolicLink(folder.PathOf("tools"), Repository.PathOf("tools"));
        string path = $"{Path.GetDirectoryName(Tool.PreBoot.Path)}:{Environment.GetEnvironmentVariable("PATH")}";
        Tool shell = Tool.Require("bash", "bash") with
        {
            WorkingDirectory = folder.Root,
            Variables = new Dictionary<string, string> { ["PATH"] = path },
        };

        string text = File.ReadAllText(Repository.PathOf($"docs/walkthrough-{page}.md"));
        foreach (Match file in SavedFile().Matches(text))
        {
            folder.Write(file.Groups["name"].Value, file.Groups["content"].Value);
        }

        List<bool> failures = [.. Step().Matches(text).Select(step => FailsAsQuoted(shell, step))];
        Assert.That(failures, Has.Some.True, "A walk-through shows a failure.");

        string[] jobs = [.. Regex.Matches(File.ReadAllText(Repository.PathOf("docs/ci.md")), $"(?<=: )preboot {job} .*")
            .Select(match => match.Value)];
        Assert.That(jobs, Has.Length.EqualTo(2).And.All.EqualTo(jobs[0]), "Both recipes run the same command.");
        shell.Succeed("-c", jobs[0]);
        Assert.That(File.ReadAllText(folder.PathOf("report.xml")), Does.Contain("<testcase").And.Not.Contain("<failure"));
    }

    /// <summary>Runs a command, which must print what the page quotes. An ellipsis stands for anything.</summary>
    private static bool FailsAsQuoted(Tool shell, Match step)
    {
        string command = step.Groups["command"].Value, quoted = step.Groups["output"].Value;
        bool fails = quoted.Contains("FAIL", StringComparison.Ordinal);
        IEnumerable<string> pieces = quoted.Split(['…', '\n'], StringSplitOptions.RemoveEmptyEntries).Select(Regex.Escape);

        ToolResult result = shell.Run("-o", "pipefail", "-c", $"exec 2>&1; {command}");

        Assert.That(result.Status, Is.EqualTo(fails ? 1 : 0), $"{command}\n{result.Output}");
        Assert.That(result.Output, Does.Match("(?s)" + string.Join(".*?", pieces)), $"{command}\n{result.Output}");
        return fails;
    }

    [GeneratedRegex(@"Save this as `(?<name>[^`]+)`:\n\n```\w+\n(?<content>[^`]+)```")]
    private static partial Regex SavedFile();

    [GeneratedRegex(@"^\$ (?<command>.*)\n(?<output>((?!\$ |```).*\n)*)", RegexOptions.Multiline)]
    private static partial Regex Step();
}
