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
            { Code: FindingCode.IgnoredByKernel or FindingCode.PatchMissed } when FindEarlyImageBehind(finding) is { } image =>
                finding with { Remedy = remedy.PutFirst(image) },
            { Severity: not Severity.Note } when IsInOnlyInitrd(finding) && IsMendedByRebuild(finding) =>
                finding with { Remedy = remedy.Rebuild() },
            _ => finding,
        };

        // A warning, such as that of a patch beyond AMD's signing cutoff, can outlast a rebuild that passes.
        bool IsMendedByRebuild(Finding finding) =>
            newest.Count > 0 && rebuilt.Value.Ok && rebuilt.Value.Findings.All(lasting => lasting.Code != finding.Code);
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

    private static bool IsIn(Finding finding, string file) =>
        finding.Location?.Source.StartsWith(file, StringComparison.Ordinal) == true;

    private bool IsInOnlyInitrd(Finding finding) =>
        boot is { IsImage: false, Entry.Xen: null, Paths: [var initrd] } && IsIn(finding, initrd);

    /// <summary>The archive that a finding is about, if it follows the main initrd and Linux never gets that far.</summary>
    private string? FindEarlyImageBehind(Finding finding)
    {
        if (boot is not { IsImage: false, Entry.Xen: null } || boot.FindFileTaken(vendor) is not null)
        {
            return null;
        }

        return boot.Paths.SkipWhile(BootFolder.IsEarlyImage).Where(BootFolder.IsEarlyImage)
            .FirstOrDefault(image => IsIn(finding, image));
    }
}
