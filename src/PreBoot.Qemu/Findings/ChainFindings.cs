using PreBoot.Hardware;
using PreBoot.Microcode;
using static PreBoot.Qemu.QemuFindings;

namespace PreBoot.Qemu;

/// <summary>What can go wrong with UEFI firmware, a disk, or an event.</summary>
internal static class ChainFindings
{
    public static Finding UefiMissing(IEnumerable<string> folders) =>
        Error(FindingCode.UefiMissing, "no UEFI firmware for QEMU is installed",
            $"No descriptor in {string.Join(", ", folders)} names a raw build for x86-64 without SMM.",
            "On Debian or Ubuntu: sudo apt-get install ovmf. Or name a build with --firmware.");

    public static Finding NotUefi(string source) =>
        Error(FindingCode.UnusableFirmware, "not UEFI firmware", "No PEI core was found in it.",
            "Install the package again, or name a build with --firmware.", source);

    public static Finding CannotAddModule(string source, string cause) =>
        Error(FindingCode.UnusableFirmware, "the firmware cannot be given microcode", cause,
            "Build the patches into the firmware, or leave out --microcode.", source);

    public static Finding NoVariableStore(string source) =>
        Error(FindingCode.UnusableFirmware, "the firmware has no variable store",
            "A build with SMM cannot start without one, and there is no file beside it that has VARS in the place of CODE.",
            "Put the build's OVMF_VARS.fd beside its OVMF_CODE.fd, or name its OVMF.fd, which holds both.", source);

    public static Finding FlashFull(string source, int patches, int firmware) =>
        Error(FindingCode.UnusableFirmware, "the patches do not fit into flash",
            $"Those for this machine take {ByteSize.Format(patches)} and the firmware {ByteSize.Format(firmware)}. "
            + $"QEMU maps {ByteSize.Format(FirmwareGuest.MaxSize)}.",
            "Name fewer releases with --microcode.", source);

    public static Finding ShadowUnused(string source, bool hasRun) =>
        Error(FindingCode.ShadowUnused, "the firmware never got the patches of --microcode",
            hasRun
                ? "PreBoot's module installed the shadow microcode PPI, and no module called it."
                : "PreBoot's module, which serves them through the shadow microcode PPI, never ran.",
            hasRun
                ? "Use a build with CpuMpPei and the MpInitLib of 2020 or later, or build the patches into the firmware."
                : $"Check that the firmware reaches PEI under QEMU, or build the patches into it. {ReadTheLog}",
            source);

    public static Finding FirmwareLeftAlone(string source, int count) =>
        new(FindingCode.FirmwareLeftAlone, Severity.Note, "the firmware brings its own microcode, and was left alone",
            $"It holds {Plural.Of(count, "patch")}. Those of --microcode were not given to it, and are only what it is held to.",
            "Build them into the firmware to have them loaded.")
        { Location = new(source) };

    public static Finding UnusableDisk(string source, string cause, string remedy) =>
        Error(FindingCode.UnusableDisk, "unusable disk", cause, remedy, source);

    public static Finding DiskNotBooted(string option) =>
        Error(FindingCode.BadGuestOption, $"the disk that --qemu-arg={option} adds would not be booted",
            "Without --kernel or --disk, the run ends before any disk is started, and its verdict would say nothing about one.",
            "Name the image with --disk.");

    public static Finding NeedsUefi(string source, string what) =>
        Error(FindingCode.BadGuestOption, $"only UEFI firmware boots {what}", "A BIOS cannot start it.", "Add --uefi.", source);

    public static Finding NothingBooted(string source, string? line) =>
        Error(FindingCode.NothingBooted, "no kernel was started",
            $"The firmware or the boot loader gave up. {(line is null ? Quote(line) : $"It said: {line.Trim()}")}",
            $"A disk for UEFI needs --uefi and \\EFI\\BOOT\\BOOTX64.EFI, and a disk for a BIOS neither. {ReadTheLog}", source);

    public static Finding NoLoaderSeen(string source, Vendor vendor) =>
        Error(FindingCode.NoLoader, $"no {vendor.DisplayName} microcode loader was seen to run",
            $"No code that writes {Msr.LoadTriggerOf(vendor)} was found in the firmware, and no kernel with such code started."
            + (vendor == Vendor.Amd ? " EDK II loads Intel's patches only." : ""),
            "Boot on into a 64-bit Linux or Xen. --all-sites searches harder.", source);

    public static Finding OnlyFirmwareLoads(Finding noLoader) => noLoader with
    {
        Code = FindingCode.OnlyFirmwareLoads,
        Severity = Severity.Warning,
        Summary = "the kernel has no microcode loader, so only the firmware loads",
    };

    public static Finding KernelFilesUnseen(string source, string kernel) =>
        new(FindingCode.KernelFilesUnseen, Severity.Warning,
            $"{kernel} loaded nothing, and whether it had a patch was not checked",
            "What a boot loader hands over is read from memory for Linux only.",
            "State the revision that you expect in the machine file, or boot the files with --kernel and --initrd.")
        { Location = new(source) };

    public static Finding KernelNotFound(string source) =>
        Error(FindingCode.NoLoader, "a kernel ran that the bridge did not find",
            "QEMU dropped whatever it loaded. After firmware, only a 64-bit Linux or Xen is found.",
            "Boot a 32-bit Linux with --kernel and --initrd, under the BIOS.", source);

    public static Finding KernelNotReached(string source) =>
        new(FindingCode.KernelNotReached, Severity.Warning, "no kernel was seen to start, so only the firmware was checked",
            "The run ended, at the awaited line or by the guest's own exit, before a 64-bit Linux or Xen had begun.",
            "Let it run on into the kernel, or use --uefi alone to check only the firmware.")
        { Location = new(source) };

    public static Finding NoConsole(string source) =>
        new(FindingCode.NoConsole, Severity.Note, "the kernel did not report on the serial port",
            "Its loads were judged from the update engines alone, and a hang or a panic after them would not have been seen.",
            "To have its own words, put console=ttyS0 on its command line, without quiet.")
        { Location = new(source) };

    public static Finding EventsNotReached(string source) =>
        Error(FindingCode.EventIncomplete, "the guest ended before the machine's events",
            "It exited, powered off or reset the machine.", "Keep it running until they are over.", source);

    public static Finding NotBroughtOnline(string source) =>
        Error(FindingCode.EventIncomplete, "the guest did not start the hot-added processors",
            "QEMU added them, and none read its revision. Linux leaves them offline until a program asks.",
            "Have the guest write 1 to each /sys/devices/system/cpu/cpu*/online as it appears.", source);

    public static Finding NeverSlept(string source) =>
        Error(FindingCode.EventIncomplete, "the guest did not go to sleep",
            "Only the guest can enter S3, and QEMU then wakes it.",
            "Have the guest write deep to /sys/power/mem_sleep, and then mem to /sys/power/state.", source);

    public static Finding NeverWoke(string source) =>
        Error(FindingCode.EventIncomplete, "the kernel did not come back from S3",
            "QEMU woke the machine, and the kernel read no revision after that.",
            $"Check that the firmware supports S3. {ReadTheLog}", source);
}
