using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

internal static class ExpectationCheck
{
    /// <summary>Turns expected findings into notes, and adds an error for each expectation that failed.</summary>
    public static IEnumerable<Finding> Apply(IReadOnlyList<Expectation> expectations, Machine machine, List<Finding> findings) =>
        findings
            .Select(finding => expectations.Contains(new FindingExpectation(finding.Code))
                ? finding with { Severity = Severity.Note, Summary = $"{finding.Summary} (expected)" }
                : finding)
            .Concat(expectations.Select(expectation => Check(expectation, machine, findings)).OfType<Finding>());

    private static Finding? Check(Expectation expectation, Machine machine, List<Finding> findings) => expectation switch
    {
        FindingExpectation(string code) when !findings.Exists(finding => finding.Code == code) =>
            CheckFindings.ExpectationFailed($"finding {code}", "It was not reported."),
        BspExpectation(int number) when machine.Bsp.Number != number =>
            CheckFindings.ExpectationFailed($"processor {number} to be the BSP", $"The BSP is {machine.Bsp}."),
        RevisionExpectation revision => CheckRevision(revision, machine),
        _ => null,
    };

    private static Finding? CheckRevision(RevisionExpectation expected, Machine machine)
    {
        HashSet<int>? named = expected.Processors?.ToHashSet();
        IEnumerable<Processor> present = machine.Processors.Where(cpu => cpu.IsPresent);
        List<Processor> meant =
        [
            .. present
                .Where(cpu => named?.Contains(cpu.Number) ?? cpu.IsEnabled)
                .Where(cpu => expected.Signature is null || expected.Signature == cpu.Identity.Signature),
        ];
        string what = $"revision {Hex.Dword(expected.Revision)}";
        if (meant.Count == 0)
        {
            return CheckFindings.ExpectationFailed(what, "No processor is of the kind that the expectation names.");
        }

        int[] absent = [.. (named ?? []).Except(present.Select(cpu => cpu.Number)).Order()];
        if (absent.Length > 0)
        {
            return CheckFindings.ExpectationFailed(what, "It is not in the machine at the end.") with { Processors = absent };
        }

        List<Processor> wrong = meant.FindAll(cpu => cpu.Revision != expected.Revision);
        string found = string.Join(", ", wrong.Select(cpu => cpu.Revision).Distinct().Select(Hex.Dword));
        return wrong.Count == 0
            ? null
            : CheckFindings.ExpectationFailed(what, $"Found {found}.") with { Processors = wrong.ConvertAll(cpu => cpu.Number) };
    }
}
