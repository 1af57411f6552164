using System.Xml.Linq;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>JUnit XML, which CI systems show as test results. It has a failure exactly when the run failed.</summary>
internal static class JUnit
{
    public static string Of(BootReport report)
    {
        List<Finding> failures = [.. report.Failures];
        IEnumerable<Finding> shown = report.Findings.Where(finding => finding.Severity != Severity.Note);
        return Suite(report.Spec.Name, [.. report.Groups.Select(OfGroup), .. shown.Select(OfFinding)]);

        XElement OfGroup(ProcessorGroup group) => Case(
            "processors",
            $"{NumberRanges.Processors(group.Numbers)} ({group.Identity})",
            $"{Hex.Dword(group.RevisionBefore)} -> {Hex.Dword(group.RevisionAfter)}: {group.Outcome.Key}",
            group.Outcome.Severity == Severity.Note
                ? null
                : failures.Find(finding => finding.Processors.Contains(group.Numbers[0])));

        XElement OfFinding(Finding finding) => Case(
            "findings", $"{finding.Code}: {finding.Headline}", finding.ToString(), failures.Contains(finding) ? finding : null);
    }

    public static string Of(Exploration exploration, string machine, Func<Schedule, string> replayCommand) => Suite(machine, [
        Case(
            "explore",
            $"{Plural.Of(exploration.Runs, "run")} from seed {exploration.FirstSeed}",
            $"{exploration.FailedRuns} failed",
            null),
        .. exploration.Failures.Select(failure => Case(
            "explore",
            $"seed {failure.Schedule.Seed}",
            $"{string.Join('\n', failure.Findings)}\n{replayCommand(failure.Schedule)}",
            failure.Findings[0]))]);

    /// <summary>One test for each input, so that names stay the same between runs, and one for all other findings.</summary>
    public static string OfFiles(IReadOnlyList<string> inputs, IReadOnlyList<Finding> findings, bool strict)
    {
        const string Together = "all inputs together";
        ILookup<string, Finding> byInput = findings.ToLookup(finding =>
            inputs.Where(input => IsWithin(finding.Location?.Source, input)).MaxBy(input => input.Length) ?? Together);
        return Suite("verify", [.. inputs.Append(Together).Select(input => Case(
            "verify",
            input,
            string.Join('\n', byInput[input]),
            byInput[input].Where(finding => finding.Severity.Fails(strict)).MaxBy(finding => finding.Severity)))]);

        static bool IsWithin(string? source, string input) =>
            source?.StartsWith(input, StringComparison.Ordinal) == true
            && (input.EndsWith('/') || source[input.Length..] is "" or ['/' or ':', ..]);
    }

    /// <summary>For a run that reached no verdict. CI systems show an error apart from a failed check.</summary>
    public static string OfAbortedRun(string machine, IEnumerable<Finding> findings) => Suite(machine, [
        .. findings.Select(finding => Case("run", $"{finding.Code}: {finding.Headline}", finding.ToString(), finding, "error"))]);

    private static XElement Case(string kind, string name, string output, Finding? failure, string outcome = "failure") => new(
        "testcase",
        new XAttribute("classname", $"preboot.{kind}"),
        new XAttribute("name", PlainText.Escape(name)),
        failure is null
            ? null
            : new XElement(
                outcome,
                new XAttribute("type", failure.Code),
                new XAttribute("message", PlainText.Escape(failure.Headline)),
                Lines(failure.ToString())),
        new XElement("system-out", Lines(output)));

    private static string Suite(string name, List<XElement> cases)
    {
        int failed = cases.Count(test => test.Element("failure") is not null);
        int errors = cases.Count(test => test.Element("error") is not null);
        XAttribute[] counts = [new("tests", cases.Count), new("failures", failed), new("errors", errors)];
        var suite = new XElement("testsuite", new XAttribute("name", PlainText.Escape(name)), counts, cases);
        var suites = new XElement("testsuites", counts, suite);
        return $"<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{suites}\n";
    }

    private static string Lines(string text) => string.Join('\n', text.Split('\n').Select(PlainText.Escape));
}
