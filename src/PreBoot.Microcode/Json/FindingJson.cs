namespace PreBoot.Microcode;

/// <summary>A finding in any JSON output. Fields may be added, never renamed or removed.</summary>
internal sealed record FindingJson(
    string Code,
    string Severity,
    string Message,
    string Summary,
    string Cause,
    string Remedy,
    Location? Location,
    IReadOnlyList<int> Processors,
    string? LinesToAdd)
{
    public static FindingJson Of(Finding finding) => new(
        finding.Code,
        finding.Severity.Key,
        finding.Message,
        finding.Summary,
        finding.Cause,
        finding.Remedy,
        finding.Location,
        finding.Processors,
        finding.LinesToAdd);
}
