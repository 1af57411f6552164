using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What can go wrong with QEMU, a guest's image, or a guest.</summary>
internal static class QemuFindings
{
    public const string ReadTheLog = "Keep the whole log with --serial FILE.";

    public static Finding QemuMissing(string program) =>
        Error(FindingCode.QemuMissing, $"{program} was not found",
            program.Contains('/', StringComparison.Ordinal) ? "There is no such file." : "No folder in PATH has it.",
            "On Debian or Ubuntu: sudo apt-get install qemu-system-x86. Or name the program with --qemu.");

    public static Finding NotLinux() =>
        Error(FindingCode.QemuMissing, "preboot qemu needs a Linux host", "It hands files to QEMU through /proc.",
            "Run it in a Linux container.");

    public static Finding QemuFailed(string message) =>
        Error(FindingCode.QemuFailed, "QEMU failed", message,
            "See its command line with --verbose. PreBoot is tested with QEMU 7.2.");

    public static Finding QemuKilled(int? signal, string message) =>
        Error(FindingCode.QemuFailed, signal is null ? "QEMU was ended by a signal" : $"QEMU died of signal {signal}",
            $"Neither the guest nor PreBoot ended it. {message}".TrimEnd(),
            "Look for a limit on memory or time that the job ran into, or a crash of QEMU in the system's log.");

    public static Finding Interrupted(string signal) =>
        Error(FindingCode.RunInterrupted, $"the run was ended from outside, by {signal}",
            "The guest had not finished, so nothing was checked.", "Give the job more time, or set --timeout below its limit.");

    public static Finding Unfinished() =>
        Error(FindingCode.RunInterrupted, "the run did not finish",
            "This report was written when it began, and it is still running or was killed outright.", "Run it again.");

    public static Finding StubMisbehaved(string message) =>
        Error(FindingCode.QemuFailed, "QEMU's GDB stub misbehaved", message,
            "Check that the program is qemu-system-x86_64, and that no --qemu-arg adds processors or uses standard output.");

    public static Finding NoScratchSpace(string cause) =>
        Error(FindingCode.NoScratchSpace, "cannot write a temporary file", cause,
            "Make room there, or set TMPDIR to another folder.", Path.GetTempPath());

    public static Finding TooManyProcessors(MachineSpec machine, uint lastApicId) =>
        CannotPresent(machine.Name, Plural.Of(machine.ProcessorCount, "processor"),
            $"Their topology takes APIC ids up to {lastApicId}, and without KVM the highest is {QemuTopology.MaxApicId}.");

    public static Finding OddSignature(MachineSpec machine, CpuSignature signature) =>
        CannotPresent(machine.Name, $"signature {signature}",
            "It takes a family, model and stepping, and this has other bits set.");

    public static Finding CannotPresent(string machine, string what, string cause) =>
        Error(FindingCode.CannotPresent, $"QEMU cannot present {what}", cause,
            "Use a machine without that, or run this one with preboot boot.", machine);

    public static Finding NotAKernel(string source) =>
        Error(FindingCode.NotAKernel, "not a kernel",
            "It is no bzImage, UEFI application or x86 ELF executable, plain or compressed.",
            "Name a vmlinuz, a vmlinux, Xen or a Multiboot ELF. Firmware goes with --firmware, and a disk with --disk.", source);

    public static Finding UnusableKernel(string source, string cause) =>
        Error(FindingCode.UnusableKernel, "unusable kernel image", cause,
            "Check that this is the file that a boot loader would be given.", source);

    public static Finding BadFirmwareSize(string source, int size) =>
        Error(FindingCode.UnusableKernel, "unusable firmware image",
            $"It has {size} bytes, and QEMU maps from 1 byte to {ByteSize.Format(FirmwareGuest.MaxSize)}.",
            "Name the part of the flash that ends with the reset vector.", source);

    public static Finding TooManySites(string source) =>
        Error(FindingCode.UnusableKernel, $"more than {MsrSites.Limit} MSR instructions",
            "That is several times what a whole Linux kernel has.",
            "Check that the file is a program, or boot it with --plain.", source);

    public static Finding NoLoader(string source, string module, Vendor vendor) =>
        Error(FindingCode.NoLoader, $"no {vendor.DisplayName} microcode loader in this image",
            $"Nothing in it writes {Msr.LoadTriggerOf(vendor)}, so it would leave every processor as it is.",
            module switch
            {
                FoundKernel.Linux =>
                    "Use a kernel with CONFIG_MICROCODE; cloud kernels may lack it. --all-sites searches harder.",
                FoundKernel.Xen => "Use a Xen built with a loader for this vendor. --all-sites searches harder.",
                _ => "Code that is compressed in the image cannot be found. --plain boots it without the bridge.",
            },
            source);

    public static Finding TimedOut(string source, QemuOptions options, string? lastLine, IReadOnlyList<ulong> places)
    {
        string awaited = options.Until is { } until ? $"no line matched {until}" : "it had not reported";
        IEnumerable<string> whereabouts = places.Index()
            .GroupBy(place => place.Item, place => place.Index)
            .Take(4)
            .Select(group => $" At {Hex.Number(group.Key)}: {NumberRanges.Processors([.. group])}.");
        return Error(FindingCode.GuestTimedOut, $"the guest hangs, or is slow: {awaited} after {options.Timeout.TotalSeconds} s",
            Quote(lastLine) + string.Concat(whereabouts),
            $"Allow more time with --timeout, or name a line to stop at with --until. {ReadTheLog}", source);
    }

    public static Finding TripleFault(string source, string? lastLine, GuestAccess? lastAccess) =>
        Error(FindingCode.TripleFault, "the guest triple-faulted",
            "A processor met an exception that nothing handled, and shut down. "
            + (lastAccess is (int processor, ulong address, { Faulted: true, Msr: var msr }, _)
                ? $"Processor {processor} had just got #GP from {msr} at {Hex.Number(address)}."
                : Quote(lastLine)),
            "If it also happens with --plain, microcode is not the cause.", source);

    public static Finding Panicked(string source, string line) =>
        Error(FindingCode.GuestPanicked, "the guest panicked", $"It said: {line.Trim()}",
            $"The lines before that tell more. {ReadTheLog}",
            source);

    public static Finding EndedEarly(string source, string awaited, string? lastLine) =>
        Error(FindingCode.GuestEndedEarly, $"the guest ended before {awaited}",
            $"It exited, powered off or reset the machine. {Quote(lastLine)}", ReadTheLog, source);

    public static Finding BootImageFailed(string source, IReadOnlyList<string> errors, bool isBridged) =>
        Error(FindingCode.GuestReportedFailure, $"the guest reports: {errors[0]}",
            errors.Count == 1
                ? "Its own loader found that while it ran."
                : $"Its own loader found that and {errors.Count - 1} more while it ran.",
            isBridged
                ? "Check the patches with preboot verify, and export the image again."
                : "Leave out --plain: QEMU alone drops every load.",
            source);

    public static Finding ExitedWithFailure(string source, uint code, string? lastLine) =>
        Error(FindingCode.GuestReportedFailure, $"the guest exited with code {Hex.Number(code)}", Quote(lastLine),
            $"To pass, a guest writes 0 or {Hex.Number(DebugExit.Pass)} to port {Hex.Number(DebugExit.Port)}. {ReadTheLog}",
            source);

    public static Finding LogFull(string source, string? lastLine) =>
        Error(FindingCode.SerialLogFull, $"the guest wrote more than {ByteSize.Format(SerialLog.MaxSize)} to its serial port",
            Quote(lastLine),
            "Make it quieter, or stop sooner with --until.", source);

    public static Finding LoaderSilent(string source) =>
        new(FindingCode.LoaderSilent, Severity.Warning, "Linux finished starting without a word from its microcode driver",
            "The driver turns itself off for dis_ucode_ldr, under a hypervisor, and on processors that it does not serve.",
            "Check --append, and the machine's signature and revision.")
        { Location = new(source) };

    public static Finding PlainBoot() =>
        new(FindingCode.PlainBoot, Severity.Note, "a plain boot says nothing about microcode",
            "Without the bridge, QEMU drops every load, so revisions were not checked.",
            "Leave out --plain to have them checked.");

    public static Finding BadPattern(string pattern, string cause) =>
        Error(FindingCode.BadGuestOption, $"unusable pattern for --until: {pattern}", cause,
            "Write a .NET regular expression; a backslash makes a sign literal.");

    public static Finding Detaches() =>
        Error(FindingCode.BadGuestOption, "--qemu-arg=-daemonize cannot be used",
            "QEMU would run on in the background, where its guest could be neither judged nor ended.", "Leave it out.");

    public static Finding NotForThisGuest(string option, string source, string cause) =>
        Error(FindingCode.BadGuestOption, $"{option} does not apply to this guest", cause, $"Leave out {option}.", source);

    public static string Quote(string? lastLine) =>
        lastLine is null ? "It wrote nothing to its serial port." : $"Its last line was \"{lastLine.Trim()}\".";

    public static Finding Error(string code, string summary, string cause, string remedy, string? source = null) =>
        new(code, Severity.Error, summary, cause, remedy) { Location = source is null ? null : new(source) };
}
