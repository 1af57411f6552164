using System.Text.RegularExpressions;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli.Tests;

public partial class DocsTests
{
    private static IEnumerable<string> Pages =>
        Directory.GetFiles(Repository.PathOf("docs"), "*.md").Append(Repository.PathOf("README.md"));

    [Test]
    public void The_list_of_finding_codes_is_the_catalogue()
    {
        IEnumerable<object?> catalogue = typeof(FindingCode).GetFields().Select(field => field.GetRawConstantValue());
        IEnumerable<string> rows = File.ReadLines(Repository.PathOf("docs/finding-codes.md"))
            .Where(line => line.StartsWith("| PB", StringComparison.Ordinal));

        Assert.That(rows.Select(row => Code().Match(row).Value), Is.Unique.And.EquivalentTo(catalogue));
    }

    [Test]
    public void No_code_is_spelled_outside_the_catalogue()
    {
        IEnumerable<string> files = Directory.GetFiles(Repository.PathOf("src"), "*.cs", SearchOption.AllDirectories)
            .Where(file => !Path.GetFileName(file).StartsWith(nameof(FindingCode), StringComparison.Ordinal));

        Assert.That(files.Where(file => QuotedCode().IsMatch(File.ReadAllText(file))), Is.Empty);
    }

    [Test]
    public void The_code_in_the_guide_is_quoted_from_the_samples()
    {
        string samples =
            Unindent(string.Concat(Directory.GetFiles(Repository.PathOf("tools/samples"), "*.cs").Select(File.ReadAllText)));

        Assert.That(
            Blocks("docs/writing-modules.md", "csharp").Select(Unindent),
            Is.Not.Empty.And.All.Matches<string>(samples.Contains));
    }

    [Test]
    public void The_machine_file_in_the_manual_passes() =>
        Assert.That(new Boot(MachineFile.Parse(Blocks("docs/machine-files.md", "toml").First())).Run().Failures, Is.Empty);

    [Test]
    public void The_packages_that_the_manual_names_are_of_this_version()
    {
        IEnumerable<string> versions =
            Pages.SelectMany(page => PackageVersion().Matches(File.ReadAllText(page)).Select(match => match.Groups[1].Value));

        Assert.That(versions, Is.Not.Empty.And.All.EqualTo(ProductVersion.Text));
    }

    [Test]
    public void Every_link_leads_to_a_file()
    {
        IEnumerable<string> targets = Pages.SelectMany(page =>
            Link().Matches(File.ReadAllText(page))
                .Select(match => Path.Combine(Path.GetDirectoryName(page)!, match.Groups[1].Value)));

        Assert.That(targets, Is.Not.Empty.And.All.Matches<string>(Path.Exists));
    }

    private static IEnumerable<string> Blocks(string page, string language) =>
        File.ReadAllText(Repository.PathOf(page)).Split($"```{language}\n").Skip(1).Select(rest => rest.Split("```")[0]);

    private static string Unindent(string code) => string.Join('\n', code.Split('\n', StringSplitOptions.TrimEntries));

    [GeneratedRegex(@"PB\d{4}")]
    private static partial Regex Code();

    [GeneratedRegex("""(?:preboot[-_]|"PreBoot\.\w+" Version=")(\d+\.\d+\.\d+)""")]
    private static partial Regex PackageVersion();

    [GeneratedRegex("\"PB[0-9]{4}\"")]
    private static partial Regex QuotedCode();

    [GeneratedRegex(@"\]\((?!https?:)([^)#]+)")]
    private static partial Regex Link();
}
