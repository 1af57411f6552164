using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>What comes of one entry, on one platform id.</summary>
/// <param name="Boot">The entry; null if none was looked for or found.</param>
/// <param name="Installed">What it was held against.</param>
/// <param name="Report">The model's boot. Its processors are unchecked if the entry could not be booted.</param>
/// <param name="Findings">All that there is to say, the report's findings among them.</param>
internal sealed record Forecast(
    EntryFiles? Boot, IReadOnlyList<Patch> Installed, BootReport Report, IReadOnlyList<Finding> Findings)
{
    /// <summary>Higher is worse.</summary>
    public (int Errors, int Warnings) Gravity => (Count(Severity.Error), Count(Severity.Warning));

    public bool HasPatch => Report.Groups.Any(group => group.Outcome != ProcessorOutcome.NoPatch);

    public Forecast With(params IEnumerable<Finding> more) => this with { Findings = [.. more, .. Findings] };

    private int Count(Severity severity) => Findings.Count(finding => finding.Severity == severity);
}
