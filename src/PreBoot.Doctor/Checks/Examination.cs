using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>Examines a system with Intel's or AMD's processors, and says so wherever it could not.</summary>
internal sealed class Examination(SystemFiles files, RunningSystem running)
{
    private readonly ObservedMachine machine = new(running);
    private readonly Distribution distribution = new(files, running);

    public Forecast Run()
    {
        if (running.IsGuest)
        {
            return Unchecked(null, ReadInstalled(running.Release)).With(DoctorFindings.Guest());
        }

        List<BootEntry> entries = new EntryFinder(files, running).Find();
        List<FileUse> barred = [.. files.Barred.Where(use => !use.Path.StartsWith("/sys/devices/", StringComparison.Ordinal))];
        Forecast forecast = entries.Count > 0 ? entries.Select(Examine).MaxBy(each => each.Gravity)! : WithoutEntry(barred);
        if (entries.Count > 0 && barred.Count > 0)
        {
            forecast = forecast.With(DoctorFindings.CouldNotRead("which entry the boot loader starts", barred));
        }
        else if (entries is [{ IsInferred: true }, ..])
        {
            forecast = forecast.With(DoctorFindings.Inferred(entries));
        }

        return forecast.With(CheckThisBoot(forecast));
    }

    private InstalledMicrocode ReadInstalled(string? release) => new(files, running, distribution, release);

    private Forecast Examine(BootEntry entry)
    {
        var boot = new EntryFiles(files, entry, running.Release);
        InstalledMicrocode installed = ReadInstalled(boot.Release is [_, ..] ? boot.Release : null);
        var remedy = new Remedy(files, distribution, machine.Vendor, boot);
        Forecast forecast;
        if (running.IsDom0 && entry.IsInferred)
        {
            forecast = Unchecked(boot, installed).With(DoctorFindings.NoXenEntry());
        }
        else if (boot.Setup is null)
        {
            forecast = Unchecked(boot, installed).With(ExplainUnread(boot, remedy));
        }
        else
        {
            forecast = new EntryCheck(files, running, boot, installed, remedy).Run();
        }

        if (installed.Unread.Count > 0)
        {
            forecast = forecast.With(DoctorFindings.CouldNotRead("what is installed", installed.Unread));
        }

        return forecast.With([.. boot.Findings, .. installed.Findings]);
    }

    private IEnumerable<Finding> ExplainUnread(EntryFiles boot, Remedy remedy)
    {
        List<FileUse> unread = [];
        foreach (string path in boot.Unread)
        {
            FileUse use = files.UseOf(path) ?? new(path, FileState.Denied, "permission denied");
            if (use.State == FileState.Missing && !boot.Entry.IsInferred && boot.Entry.Initrds.Contains(path))
            {
                yield return DoctorFindings.InitrdMissing(boot.Entry, path, remedy.Restore(path));
            }
            else
            {
                unread.Add(use.State == FileState.Read ? use with { Reason = "not a unified kernel image" } : use);
            }
        }

        if (unread.Count > 0)
        {
            yield return DoctorFindings.CouldNotRead("what the next boot loads", unread);
        }
    }

    private Forecast WithoutEntry(List<FileUse> barred)
    {
        InstalledMicrocode installed = ReadInstalled(running.Release);
        if (barred.Count == 0)
        {
            files.Record($"{BootFolder.Boot}/{{initrd.img,initramfs}}-{running.Release ?? "*"}*", FileState.Missing, "not found");
        }

        Finding why = barred.Count > 0
            ? DoctorFindings.CouldNotRead("what the next boot loads", barred)
            : DoctorFindings.NoEntry(running.IsContainer);
        return Unchecked(null, installed).With([why, .. installed.Findings]);
    }

    private Forecast Unchecked(EntryFiles? boot, InstalledMicrocode installed)
    {
        BootReport idle = new Boot(machine.ToSpec(platformId: 0)) { Microcode = PatchSet.Empty }.Run();
        List<ProcessorGroup> groups = [.. idle.Groups.Select(group => group with { Outcome = ProcessorOutcome.Unchecked })];
        return new(boot, installed.Patches, new BootReport(idle.Evidence, groups, []), []);
    }

    private IEnumerable<Finding> CheckThisBoot(Forecast next)
    {
        bool isTold = next.Findings.Any(finding => finding.Code == FindingCode.LoaderTurnedOff);
        if (!isTold && !running.IsDom0
            && KernelBuild.OfLinux(running.Release ?? "").FindWordThatDisables(running.CommandLine) is { } word)
        {
            yield return DoctorFindings.LoaderWasOff(word, isEntryClean: next.Boot?.Setup is not null);
        }

        // An inferred entry has no command line but the running one.
        if (next.Boot is { Entry.IsInferred: true } && files.UseOf("/proc/cmdline") is { State: FileState.Missing } missing)
        {
            yield return DoctorFindings.CouldNotRead("whether the loader is turned off", [missing]);
        }

        if (running.Processors.Any(cpu => cpu.Revision is null))
        {
            yield return DoctorFindings.NoRevision();
        }

        var kinds = running.Processors.GroupBy(cpu => new CpuIdentity(machine.Vendor, cpu.Signature, cpu.PlatformId ?? 0));
        foreach (var kind in kinds)
        {
            List<(uint, int[])> revisions =
                [.. kind.GroupBy(cpu => cpu.Revision ?? 0, cpu => cpu.Number).Select(alike => (alike.Key, alike.ToArray()))];
            if (revisions.Count > 1)
            {
                yield return DoctorFindings.RunDifferentRevisions(CheckFindings.Disagreement(kind.Key, revisions), kind.Key);
            }
        }

        if (running.Log.Complaints.ToList() is [_, ..] complaints)
        {
            yield return DoctorFindings.LogComplains(complaints);
        }
    }
}
