using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Packaging;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>Compares the boot of one entry with what runs now, on each platform id that the processors may have.</summary>
internal sealed class EntryCheck(
    SystemFiles files, RunningSystem running, EntryFiles boot, InstalledMicrocode installed, Remedy remedy)
{
    private readonly ObservedMachine machine = new(running);

    private NextBoot NextBoot => field ??= new(boot, machine.Vendor, installed, remedy);

    /// <summary>The worst case among the platform ids for which there is any patch.</summary>
    public Forecast Run()
    {
        List<Forecast> all = [.. machine.PlatformIds.Select(RunOn)];
        Forecast worst = all.MaxBy(forecast => (forecast.HasPatch, forecast.Gravity))!.With(CheckLoader());
        return machine.IsPlatformIdUnknown ? worst.With(DoctorFindings.AllPlatformIds(all, worst.Report)) : worst;
    }

    private IEnumerable<Finding> CheckLoader()
    {
        KernelBuild build = boot.Setup!.Build!;
        if (!build.Vendors.Contains(machine.Vendor))
        {
            yield return DoctorFindings.NoLoader(build, machine.Vendor);
        }
        else if (build.FindWordThatDisables(boot.CommandLine) is { } word)
        {
            yield return DoctorFindings.LoaderOff(boot.Entry, word, remedy.TurnLoaderOn(word));
        }
    }

    private Forecast RunOn(int platformId)
    {
        MachineSpec spec = machine.ToSpecAtHandOff(platformId);
        BootReport report = NextBoot.Run(spec);
        IEnumerable<Finding> more =
            report.Ok ? report.Groups.Select(Compare).Concat(CheckWithoutFirmware(spec)).OfType<Finding>() : [];
        return new(boot, installed.Patches, report, [.. report.Findings, .. more.DistinctBy(finding => finding.Summary)]);
    }

    private Finding? Compare(ProcessorGroup group)
    {
        uint now = machine.RevisionOf(group.Identity.Signature);
        if (group.RevisionAfter <= now)
        {
            return group.RevisionAfter == now ? null : DoctorFindings.GoesBack(now, group.RevisionAfter, remedy.Install());
        }

        return WasThisBoot()
            ? DoctorFindings.ShouldHaveLoaded(boot.Entry, now, group.RevisionAfter)
            : DoctorFindings.RebootDue(now, group.RevisionAfter);
    }

    private bool WasThisBoot() => running.BootedAt is { } start && boot.Release == running.Release && boot.Entry.Xen is null
        && boot.Paths.Append(boot.Entry.Source).All(path => files.ModifiedAt(path) < start)
        && boot.Setup!.Build!.FindWordThatDisables(running.CommandLine) is null;

    /// <summary>
    /// A processor that runs the installed patch needs nothing, so the model passes any initrd. But the revision may have come
    /// from a late load, or from an initrd that has been replaced since. Unless the log tells, boot from one revision lower.
    /// </summary>
    private IEnumerable<Finding> CheckWithoutFirmware(MachineSpec spec)
    {
        if (running.Log.FirmwareRevision is not null)
        {
            return [];
        }

        MachineSpec lower = ObservedMachine.Restart(spec, cpu =>
            installed.Patches.Find(patch => patch.Fits(cpu) && patch.Revision == machine.RevisionOf(cpu.Signature)) is { } current
                ? new Probe(cpu, current).Running
                : null);
        if (lower.Packages.SequenceEqual(spec.Packages) || CheckLoader().Any())
        {
            return [];
        }

        return NextBoot.Run(lower).Failures
            .Where(failure => failure.Code != FindingCode.RevisionsDiffer)
            .Take(1)
            .Select(failure => DoctorFindings.ReliesOnFirmware(failure, running.Log.WasUpdatedEarly));
    }
}
