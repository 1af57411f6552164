using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>What runs, what is installed and what comes next, for processors that are alike in all three.</summary>
/// <param name="Processors">Under the numbers that Linux gives them.</param>
/// <param name="Installed">The newest installed patch that fits.</param>
/// <param name="Next">The revision after the next boot; null if that was not checked.</param>
/// <param name="NextFrom">The patch that the kernel then loads; null if it loads none.</param>
internal sealed record ProcessorKind(IReadOnlyList<ObservedProcessor> Processors, Patch? Installed, uint? Next, Patch? NextFrom)
{
    public ObservedProcessor First => Processors[0];

    public static List<ProcessorKind> Of(RunningSystem running, Forecast forecast) =>
    [
        .. running.Processors.GroupBy(cpu => (cpu.Signature, cpu.PlatformId, cpu.Revision))
            .Select(alike => Describe([.. alike], forecast)),
    ];

    private static ProcessorKind Describe(List<ObservedProcessor> alike, Forecast forecast)
    {
        ObservedProcessor first = alike[0];
        ProcessorGroup worst = forecast.Report.Groups.Where(group => group.Identity.Signature == first.Signature)
            .OrderByDescending(group => group.Identity.PlatformId == first.PlatformId)
            .ThenBy(group => group.RevisionAfter)
            .First();
        if (worst.Outcome == ProcessorOutcome.Unchecked)
        {
            // No platform id was settled on, so a patch for any will do.
            IEnumerable<Patch> fitting = forecast.Installed.Where(patch => first.PlatformId is null
                ? patch.HasSignature(first.Signature)
                : patch.Fits(worst.Identity));
            return new(alike, fitting.MaxBy(patch => patch.Revision), null, null);
        }

        // Where the model starts from the running revision, it has nothing to load even if the kernel will.
        Patch? source = forecast.Report.Evidence.Supplied.Patches.Except(forecast.Installed)
            .FirstOrDefault(patch => patch.Fits(worst.Identity) && patch.Revision == worst.RevisionAfter);
        bool isInDoubt = forecast.Findings.Any(finding =>
            finding.Code is FindingCode.ReliesOnFirmware or FindingCode.LoaderTurnedOff or FindingCode.NextBootGoesBack);
        bool loads = worst.RevisionAfter != worst.RevisionBefore || !isInDoubt;
        return new(alike, forecast.Installed.NewestFor(worst.Identity), worst.RevisionAfter, loads ? source : null);
    }
}
