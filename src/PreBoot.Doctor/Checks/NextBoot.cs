using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>
/// Boots an entry in the kernel's model, and has the checks of <c>preboot boot</c> hold the result against what is installed.
/// </summary>
internal sealed class NextBoot(EntryFiles boot, Vendor vendor, InstalledMicrocode installed, Remedy remedy)
{
    private readonly KernelSetup kernel = boot.Setup!.PrepareOnce(vendor, checksDigests: true);
    private readonly IReadOnlyList<Patch> newest = installed.Patches.KeepNewest();

    /// <summary>The same kernel with an archive of what is installed. It shows whether a rebuild would help.</summary>
    private KernelSetup Rebuilt => field ??= (boot.Setup!.Build!.ToSetup() with
    {
        Initrd = new BootFile("a rebuilt initrd", EarlyArchive.Build(newest)),
        CommandLine = boot.Entry.Xen is null ? boot.CommandLine : null,
    }).PrepareOnce(vendor, checksDigests: true);

    public BootReport Run(MachineSpec machine)
    {
        Evidence evidence = new Boot(machine) { Kernel = kernel }.Run().Evidence;
        var rebuilt = new Lazy<BootReport>(() => new Boot(machine) { Kernel = Rebuilt }.Run());
        var supplied = new PatchSetBuilder();
        supplied.Add(evidence.Supplied);
        supplied.Add(new PatchSet(newest, newest, [], isWhole: true));

        HashSet<string> staleCauses = [];
        BootReport report = Judge.Report(evidence with { Supplied = supplied.Build(), Explain = Explain });
        return new BootReport(report.Evidence, report.Groups, [.. report.Findings.Where(IsWorthTelling).Select(Reword)]);

        Obstacle? Explain(Patch patch, Processor cpu)
        {
            if (installed.PathOf(patch) is not { } path)
            {
                return evidence.Explain(patch, cpu);
            }

            if (FindObstacleAfterRebuild(rebuilt.Value.Evidence, patch, cpu.Number) is { } lasting)
            {
                return lasting;
            }

            Patch? held = evidence.Supplied.Patches.NewestFor(cpu.Identity);
            string cause = DoctorFindings.WhyStale(boot.Paths, patch, path, held);
            staleCauses.Add(cause);
            return new(cause, remedy.Deliver(path));
        }

        Finding Reword(Finding finding) => finding switch
        {
            _ when staleCauses.Contains(finding.Cause) => DoctorFindings.Stale(finding, boot),
            { Code: FindingCode.NoPatch } => finding with { Remedy = remedy.Install() },
            { Code: FindingCode.MisalignedPatch } =>
                finding with { Severity = Severity.Note, Remedy = "Nothing to do: dracut and plain cpio always write it so." },
            { Code: FindingCode.KnownByReleaseAlone } => finding with { Remedy = "To know more, its file must be readable." },
            { Code: FindingCode.PatchMissed } when boot.Entry.Xen is not null && finding.Remedy.Contains("ucode=") =>
                finding with { Remedy = $"{finding.Remedy} {remedy.EditXenOptions()}" },
            { Severity: not Severity.Note } when IsInOnlyInitrd(finding) && newest.Count > 0 && rebuilt.Value.Ok =>
                finding with { Remedy = remedy.Rebuild() },
            _ => finding,
        };
    }

    private static Obstacle? FindObstacleAfterRebuild(Evidence trial, Patch patch, int number)
    {
        Processor cpu = trial.Machine.Processors[number];
        if (!patch.IsNewerThan(cpu.Revision))
        {
            return null;
        }

        Patch? copy = trial.Supplied.Patches.FirstOrDefault(patch.HasSameBytes);
        return (copy is null ? null : trial.Explain(copy, cpu))
            ?? new("The kernel would not load it even from a rebuilt initrd.", "Update the system firmware.");
    }

    // Whether an initrd without microcode matters depends on what is installed, which the other findings say.
    private static bool IsWorthTelling(Finding finding) =>
        finding.Code is not (FindingCode.NothingForKernel or FindingCode.OtherPlatform or FindingCode.NotNewer);

    private bool IsInOnlyInitrd(Finding finding) =>
        boot is { IsImage: false, Entry.Xen: null, Paths: [var initrd] }
        && finding.Location?.Source.StartsWith(initrd, StringComparison.Ordinal) == true;
}
