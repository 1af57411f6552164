using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>What only a look at a real system can find.</summary>
internal static class DoctorFindings
{
    public static string WhyStale(IReadOnlyList<string> bootFiles, Patch installed, string path, Patch? held)
    {
        string content = held is null ? "no patch for this processor" : $"only {Hex.Dword(held.Revision)}";
        string boot = bootFiles switch
        {
            [] => "the boot entry names no initrd",
            [var only] => $"{only} has {content}",
            _ => $"{Names.Join(bootFiles)} have {content}",
        };
        return $"{Hex.Dword(installed.Revision)} is installed in {path}, but {boot}.";
    }

    public static Finding Stale(Finding miss, EntryFiles boot) => miss with
    {
        Code = FindingCode.StaleBootFiles,
        Summary = $"the {(boot.IsImage ? "unified kernel image" : "initrd")} is stale: it lacks the installed microcode",
        Location = new(boot.Paths is [var only] ? only : boot.Entry.Source),
        Processors = [],
    };

    public static Finding LoaderOff(BootEntry entry, string word, string remedy) =>
        At(entry.IsInferred ? "/proc/cmdline" : entry.Source, FindingCode.LoaderTurnedOff, Severity.Error,
            "the microcode loader is turned off", $"The kernel's command line has {word}.", remedy);

    public static Finding LoaderWasOff(string word, bool isEntryClean) =>
        At("/proc/cmdline", FindingCode.LoaderTurnedOff, Severity.Error, "the microcode loader is turned off in this boot",
            $"The running kernel's command line has {word}.",
            isEntryClean
                ? "The next boot's entry does not have it, so reboot. If it stays, it is built into the kernel (CONFIG_CMDLINE)."
                : $"Remove {word} from the boot loader's configuration, and reboot.");

    public static Finding NoLoader(KernelBuild kernel, Vendor vendor) =>
        At(kernel.File, FindingCode.LoaderTurnedOff, Severity.Error, $"this kernel has no {vendor.DisplayName} microcode loader",
            "It was built without one, as kernels for virtual machines may be.", "Install your distribution's standard kernel.");

    public static Finding CouldNotRead(string question, IReadOnlyList<FileUse> unread) =>
        CouldNotCheck(question, $"Not read: {Names.Join([.. unread.Select(use => $"{use.Path} ({use.Reason})")])}.",
            unread.Any(use => use.State == FileState.Denied)
                ? "Run it again as root: sudo preboot doctor"
                : "Mount the partition that has the file, or put the file back, and run it again.");

    public static Finding NoEntry(bool isContainer) => isContainer
        ? CouldNotCheck("what the next boot loads", "This is a container, and the boot files are the host's.",
            "Run it on the host, or mount the host's / in the container and name that with --root.")
        : CouldNotCheck("what the next boot loads",
            "Found no GRUB configuration, boot entry, unified kernel image or initrd in /boot, /efi or /boot/efi.",
            "Mount the boot partition and run it again, or give your initrd to preboot verify.");

    public static Finding NoXenEntry() =>
        CouldNotCheck("what Xen loads", "This is Xen's dom0, and no GRUB entry gives Xen's command line and modules.",
            "Name them yourself: preboot machine capture | preboot boot - --os xen --initrd FILE --append TEXT");

    public static Finding NoRevision() =>
        CouldNotCheck("which revision runs", "/proc/cpuinfo has no 'microcode' line, so every patch seems to be newer.",
            "Run it under Linux 3.2 or later, with its own /proc.");

    public static Finding Guest() =>
        new(FindingCode.HostLoadsMicrocode, Severity.Note, "under a hypervisor, the host loads microcode",
            "A guest's kernel turns its loader off, and the revision that it sees may be made up.",
            "Run preboot doctor on the host, or ask your provider. Nothing that is installed here has any effect.");

    public static Finding NotModelled(string? vendorId) =>
        At("/proc/cpuinfo", FindingCode.ProcessorNotModelled, Severity.Note,
            vendorId is null ? "these processors are not x86" : $"these processors are from '{vendorId.Trim()}'",
            "Only the microcode loaders for Intel's and AMD's x86 processors are modelled.",
            "Such updates usually come with the system firmware.");

    public static Finding Inferred(IReadOnlyList<BootEntry> entries) =>
        new(FindingCode.EntryInferred, Severity.Note, "found no boot loader configuration",
            entries switch
            {
                [{ Kind: EntryKind.CommandLine }] => "The next boot is taken to use the initrd= files of /proc/cmdline.",
                [var only] => $"The next boot is taken to start {only.Title}, with the files whose names go with it.",
                _ => $"The next boot may start {entries[0].Title} or {entries[1].Title}. Both were checked; the worse counts.",
            },
            "Nothing to do, unless your boot loader starts something else.");

    public static Finding InitrdMissing(BootEntry entry, string path, string remedy) =>
        At(path, FindingCode.BootFileUnusable, Severity.Error, "the boot entry names this file, and it is missing",
            $"'{entry.Title}' in {entry.Source} may not start at all.", remedy);

    public static Finding AllPlatformIds(IReadOnlyList<Forecast> byId, BootReport shown)
    {
        IEnumerable<string> results = byId.Index().GroupBy(each => Describe(each.Item), each => each.Index)
            .Select(ids => $"for {NumberRanges.Format([.. ids])}, {ids.Key}");
        return new(FindingCode.AllPlatformIdsTried, Severity.Note, "the platform id is unknown, so all eight were tried",
            $"The verdict is that of id {shown.Groups[0].Identity.PlatformId}: {string.Join("; ", results)}.",
            "To settle it, run 'sudo modprobe msr', and then this as root.");

        static string Describe(Forecast forecast) => forecast switch
        {
            { HasPatch: false } => "there is no patch",
            { Gravity.Errors: > 0 } => "the check fails",
            _ => $"the next boot ends on {Hex.Dword(forecast.Report.Groups[0].RevisionAfter)}",
        };
    }

    public static Finding RebootDue(uint running, uint next) =>
        new(FindingCode.RebootDue, Severity.Note, $"{Hex.Dword(running)} runs until the next boot loads {Hex.Dword(next)}",
            "The kernel loads microcode as it starts.", "Reboot.");

    public static Finding ShouldHaveLoaded(BootEntry entry, uint running, uint next) =>
        new(FindingCode.ShouldHaveLoaded, Severity.Warning,
            $"{Hex.Dword(next)} should have loaded, yet {Hex.Dword(running)} runs",
            $"The files of '{entry.Title}' are older than this boot. Either the boot loader started something else, "
                + "or the processor refused the patch.",
            "Check which entry the firmware and the boot loader start, and read: sudo dmesg | grep microcode");

    public static Finding ReliesOnFirmware(Finding failure, bool wasUpdatedEarly) => wasUpdatedEarly
        ? failure with
        {
            Code = FindingCode.NextBootGoesBack,
            Summary = "the kernel loaded the running revision at this boot, and will not at the next",
            Processors = [],
        }
        : failure with
        {
            Code = FindingCode.ReliesOnFirmware,
            Severity = Severity.Warning,
            Summary = "the next boot keeps the running revision only if the system firmware loads it",
            Cause = $"{failure.Cause} Whether the firmware does, only the kernel's log tells, which may need root.",
            Processors = [],
        };

    public static Finding GoesBack(uint running, uint next, string remedy) =>
        new(FindingCode.NextBootGoesBack, Severity.Warning,
            $"the next boot goes back from {Hex.Dword(running)} to {Hex.Dword(next)}",
            "The kernel's log shows that the running revision is not the firmware's, and no file has it any more.", remedy);

    public static Finding Hidden(string path, Patch newer, string taken) =>
        At(path, FindingCode.InstalledFileHidden, Severity.Warning, $"{Hex.Dword(newer.Revision)} is hidden by an older file",
            $"The kernel looks at {taken} first, and opens only one.", $"Remove {taken}, and run this again.");

    public static Finding InstalledDamaged(string path, Finding damage, string remedy) =>
        At(path, FindingCode.InstalledFileDamaged, Severity.Error, "the installed microcode is damaged",
            $"{damage.Code}: {damage.Summary}. {damage.Cause}", remedy);

    public static Finding RunDifferentRevisions(Finding disagreement, CpuIdentity kind) => disagreement with
    {
        Summary = $"processors of {kind.Signature} run different revisions now",
        Remedy = "Reboot. If that does not mend it, update the system firmware, which has missed some of them.",
    };

    public static Finding LogComplains(IReadOnlyList<string> lines) =>
        At(KernelLog.Device, FindingCode.KernelLogComplains, Severity.Warning, "a load failed in this boot",
            $"The kernel logged: {Names.Join(lines)}",
            "If the microcode or the kernel has changed since, reboot. If not, update the kernel or the system firmware.");

    private static Finding CouldNotCheck(string question, string cause, string remedy) =>
        new(FindingCode.CouldNotCheck, Severity.Warning, $"could not check {question}", cause, remedy);

    private static Finding At(string? path, string code, Severity severity, string summary, string cause, string remedy) =>
        new(code, severity, summary, cause, remedy) { Location = path is null ? null : new(path) };
}
