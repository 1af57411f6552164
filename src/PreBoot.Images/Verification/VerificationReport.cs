using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Everything that is wrong with some files as they stand: not only whether patches can be got out of them.</summary>
/// <param name="Patches">The intact ones.</param>
/// <param name="Findings">Errors are what makes a loader refuse or miss a patch.</param>
internal sealed record VerificationReport(IReadOnlyList<Patch> Patches, IReadOnlyList<Finding> Findings)
{
    /// <summary>Whether some input had no microcode to verify.</summary>
    public bool HasForeignInput =>
        Findings.Any(finding => finding.Code is FindingCode.NotMicrocode or FindingCode.EmptyFolder);

    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static VerificationReport Of(IReadOnlyList<string> paths)
    {
        PatchSet set = PathReader.Read(paths, isVerifying: true);
        IEnumerable<Finding> ofTheSet = SetCheck.Run(set.Patches).Concat(FirmwareTreeCheck.Run(set.Patches, paths.ToHashSet()));
        return new(set.Patches, [.. set.Findings.Select(Judge), .. ofTheSet]);
    }

    public bool Passes(bool strict) => !Findings.Any(finding => finding.Severity.Fails(strict));

    // Reading only warns of these, since they cost it no patch. They do cost a loader some.
    private static Finding Judge(Finding finding) =>
        finding.Code is FindingCode.StrayBytes or FindingCode.NotInFit
            ? finding with { Severity = Severity.Error }
            : finding;
}
