using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>With binaries, puts first what the reader needs: the seed of a race, and the cause of many crashes.</summary>
internal static class BinaryFindingOrder
{
    private static readonly string[] Races = [FindingCode.Race, FindingCode.CutOffByInit, FindingCode.ConcurrentLoad];

    public static IReadOnlyList<Finding> Present(IReadOnlyList<Finding> findings, ulong seed)
    {
        Finding WithSeed(Finding finding) =>
            Races.Contains(finding.Code) ? finding with { Summary = $"with seed {seed}, {finding.Summary}" } : finding;

        return [.. LeadWithOverrun(findings).Select(WithSeed)];
    }

    // Each surplus AP crashes at an address of its own, and a thousand such errors would bury their cause.
    private static IReadOnlyList<Finding> LeadWithOverrun(IReadOnlyList<Finding> findings)
    {
        if (findings.FirstOrDefault(finding => finding is { Code: FindingCode.TooManyProcessors, Severity: Severity.Error })
            is not { } overrun)
        {
            return findings;
        }

        HashSet<string> seen = [];
        List<Finding> kept =
        [
            .. findings.Where(finding => finding.Code != overrun.Code
                && (finding is not { Severity: Severity.Error, Location: null } || seen.Add(finding.Code))),
        ];
        int dropped = findings.Count - 1 - kept.Count;
        string rest = dropped == 0 ? "" : $" One error of each kind is shown, and {dropped} more are left out.";
        return [overrun with { Cause = overrun.Cause + rest }, .. kept];
    }
}
