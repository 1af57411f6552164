using PreBoot.Microcode;

namespace PreBoot.Testing;

public static class FindingCodes
{
    /// <summary>The distinct codes of the findings of at least some severity, sorted and joined by spaces.</summary>
    public static string Codes(this IEnumerable<Finding> findings, Severity atLeast = Severity.Warning) =>
        string.Join(
            ' ', findings.Where(finding => finding.Severity >= atLeast).Select(finding => finding.Code).Distinct().Order());

    public static Finding WithCode(this IEnumerable<Finding> findings, string code) =>
        findings.Single(finding => finding.Code == code);
}
