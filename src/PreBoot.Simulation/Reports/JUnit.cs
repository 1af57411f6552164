using System.Xml.Linq;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>JUnit XML, which CI systems show as test results. It has a failure exactly when the run failed.</summary>
internal static class JUnit
{
    /// <summary>A test for the boot and one for each kind of processor, whatever happened, so that names stay the same.</summary>
    public static string Of(BootReport report)
    {
        List<Finding> failures = [.. report.Failures];
        List<IGrouping<CpuIdentity, ProcessorGroup>> kinds = [.. report.Groups.GroupBy(group => group.Identity)];

        // One fault causes several findings. One that is not a single kind's own takes the others with it to the boot's test.
        bool isBootAtFault = report.Evidence.HasStopped || failures.Exists(finding => OwnerOf(finding) is null);
        string findings = string.Join('\n', [report.Verdict, .. report.Findings]);
        XElement boot = Case("boot", "boot", findings, Outcome(isBootAtFault ? failures : []), report.Duration);
        return Suite(report.Spec.Name, [boot, .. kinds.Select(OfKind)]);

        IGrouping<CpuIdentity, ProcessorGroup>? OwnerOf(Finding finding) => kinds.Find(kind => IsAbout(finding, kind));

        XElement OfKind(IGrouping<CpuIdentity, ProcessorGroup> kind)
        {
            XElement? outcome = Outcome([.. failures.Where(finding => !isBootAtFault && OwnerOf(finding) == kind)]);
            if (outcome is null && failures.Exists(finding => IsAbout(finding, kind)))
            {
                outcome = new XElement("skipped", new XAttribute("message", "Another test has this failure."));
            }

            return Case("processors", kind.Key.ToString(), string.Join('\n', kind.Select(Describe)), outcome);
        }
    }

    public static string Of(Exploration exploration, string machine, Func<Schedule, string> replayCommand)
    {
        IEnumerable<string> failures = exploration.Failures.Select(failure =>
            $"Seed {failure.Schedule.Seed} fails. Replay: {replayCommand(failure.Schedule)}\n"
            + string.Join('\n', failure.Findings));
        XElement? outcome = Outcome([.. exploration.Failures.SelectMany(failure => failure.Findings)]);
        outcome?.SetValue(Lines(string.Join("\n\n", failures)));
        string counts =
            $"{exploration.FailedRuns} of {Plural.Of(exploration.Runs, "run")} from seed {exploration.FirstSeed} failed";
        string output = string.Join('\n', [counts, .. exploration.Warnings]);
        return Suite(machine, [Case("explore", "all seeds", output, outcome, exploration.Duration)]);
    }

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
            Outcome([.. byInput[input].Where(finding => finding.Severity.Fails(strict))
                .OrderByDescending(finding => finding.Severity)])))]);

        static bool IsWithin(string? source, string input) =>
            source?.StartsWith(input, StringComparison.Ordinal) == true
            && (input.EndsWith('/') || source[input.Length..] is "" or ['/' or ':', ..]);
    }

    /// <summary>For a run that reached no verdict. CI systems show an error apart from a failed check.</summary>
    public static string OfAbortedRun(string machine, IEnumerable<Finding> findings) =>
        Suite(machine, [Case("run", "run", string.Join('\n', findings), Outcome([.. findings], "error"))]);

    // The finding that like processors disagree names their kind, and not their numbers.
    private static bool IsAbout(Finding finding, IGrouping<CpuIdentity, ProcessorGroup> kind) =>
        finding.Code == FindingCode.RevisionsDiffer
            ? finding.Summary.Contains($" {kind.Key} ", StringComparison.Ordinal)
            : kind.SelectMany(group => group.Numbers).Intersect(finding.Processors).Any();

    private static string Describe(ProcessorGroup group) =>
        $"{NumberRanges.Processors(group.Numbers)}: {Hex.Dword(group.RevisionBefore)} -> {Hex.Dword(group.RevisionAfter)}, "
        + group.Outcome.Key;

    /// <summary>One failure that is headed by the first finding and holds them all; null if there are none.</summary>
    private static XElement? Outcome(List<Finding> findings, string name = "failure") => findings is [var first, ..]
        ? new XElement(
            name,
            new XAttribute("type", first.Code),
            new XAttribute("message", PlainText.Escape(first.Headline)),
            Lines(string.Join('\n', findings)))
        : null;

    private static XElement Case(string kind, string name, string output, XElement? outcome, TimeSpan time = default) => new(
        "testcase",
        new XAttribute("classname", $"preboot.{kind}"),
        new XAttribute("name", PlainText.Escape(name)),
        TimeOf((decimal)time.Ticks / TimeSpan.TicksPerSecond),
        outcome,
        new XElement("system-out", Lines(output)));

    // As a decimal, since a double would be written with an exponent, which the schema does not allow.
    private static XAttribute TimeOf(decimal seconds) => new("time", seconds);

    private static string Suite(string name, List<XElement> cases)
    {
        int failed = cases.Count(test => test.Element("failure") is not null);
        int errors = cases.Count(test => test.Element("error") is not null);
        var skipped = new XAttribute("skipped", cases.Count(test => test.Element("skipped") is not null));
        XAttribute time = TimeOf(cases.Sum(test => (decimal)test.Attribute("time")!));
        XAttribute[] counts = [new("tests", cases.Count), new("failures", failed), new("errors", errors), time];
        var suite = new XElement("testsuite", new XAttribute("name", PlainText.Escape(name)), counts, skipped, cases);
        var suites = new XElement("testsuites", counts, suite);
        return $"<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{suites}\n";
    }

    private static string Lines(string text) => string.Join('\n', text.Split('\n').Select(PlainText.Escape));
}
