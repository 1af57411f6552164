using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Refuses by name what QEMU or the guest cannot do, or would ignore. Each member throws a finding.</summary>
internal static class RequestCheck
{
    /// <summary>Whether it is a kernel that we start, and so can give an initrd and a command line.</summary>
    public static bool TakesInputs(Guest guest) =>
        guest.Kind is GuestKind.Linux or GuestKind.Xen or GuestKind.Elf && !guest.Is(GuestTraits.HasBootLoader);

    public static void RefuseMachine(MachineDefinition definition, BridgeMode bridge)
    {
        if (definition.Events.FirstOrDefault(each => each is not (HotAdd or S3Resume)) is { } other)
        {
            throw CannotPresent(definition, EventName(other), "Of a machine's events, only hot-add and s3-resume happen there.");
        }

        if (definition.Events is [var first, ..] && bridge == BridgeMode.Plain)
        {
            throw CannotPresent(
                definition, $"{EventName(first)} in a plain boot", "It is the bridge that sees an event through.");
        }

        int added = definition.Events.OfType<HotAdd>().Sum(each => each.Package.ProcessorCount);
        if (added > 0 && definition.Spec.ProcessorCount + added > definition.MaxProcessors)
        {
            throw CannotPresent(definition, "a hot-add beyond max-processors", "Its firmware has no such limit to run into.");
        }

        if (definition.Faults.Any(fault => fault is not ProcessorFault { Kind: ProcessorFaultKind.RefusesPatch }))
        {
            throw CannotPresent(
                definition, "a fault other than refuse-patch", "The bridge reaches the update engines and nothing else.");
        }
    }

    public static void RefuseEvents(MachineDefinition definition, Guest guest)
    {
        if (definition.Events is [var first, ..] && !guest.Is(GuestTraits.HandlesEvents))
        {
            throw CannotPresent(
                definition, $"{EventName(first)} to this guest", "It takes a 64-bit Linux, or a disk, to go through an event.");
        }

        if (guest.Is(GuestTraits.Smm) && definition.Events.OfType<HotAdd>().FirstOrDefault() is { } hotAdd)
        {
            throw CannotPresent(
                definition, $"{EventName(hotAdd)} under firmware with SMM", "OVMF's SMM code hangs on it without KVM.");
        }
    }

    public static void RefuseDetaching(IEnumerable<string> qemuArguments)
    {
        if (QemuCommandLine.Detaches(qemuArguments))
        {
            throw new PreBootException(QemuFindings.Detaches());
        }
    }

    /// <summary>Before any file is read.</summary>
    public static void RefuseRivals(GuestRequest request)
    {
        if (request is { UsesUefi: true, FirmwarePath: { } firmware })
        {
            throw Misfit("--uefi", firmware, "It finds the distribution's firmware, and --firmware names another.");
        }

        if (request is { UsesUefi: true } and ({ FirmwareAddress: not null } or { FirmwareBitness: not null }))
        {
            string option = request.FirmwareAddress is null ? "--firmware-mode" : "--firmware-address";
            throw Misfit(option, "OVMF", "It goes with --firmware.");
        }

        if (request is { DiskPath: { } disk, KernelPath: not null })
        {
            throw Misfit("--kernel", disk, "The disk's boot loader chooses the kernel. A root disk goes with --qemu-arg.");
        }
    }

    /// <summary>A disk that only QEMU knows of is a kernel's root, or else is never started.</summary>
    public static void RefuseUnbootedDisk(GuestRequest request, Guest guest, IEnumerable<string> qemuArguments)
    {
        bool endsBeforeDisks = guest.Kind == GuestKind.BootImage || guest is UefiGuest;
        if (endsBeforeDisks && request.KernelPath is null && QemuCommandLine.DiskOptionIn(qemuArguments) is { } option)
        {
            throw new PreBootException(ChainFindings.DiskNotBooted(option));
        }
    }

    /// <param name="request">The request.</param>
    /// <param name="guest">What boots. It is the firmware itself if nothing follows that.</param>
    /// <param name="firmware">Null for QEMU's BIOS.</param>
    public static void RefuseMisfits(GuestRequest request, Guest guest, Guest? firmware)
    {
        bool isRaw = firmware is FirmwareGuest, isXen = guest.Kind == GuestKind.Xen;
        bool isForUefi = guest.Is(GuestTraits.Uefi) || (guest is LinuxGuest && guest.Is(GuestTraits.IsFoundAtRunTime));
        string ownInputs = guest.Is(GuestTraits.HasBootLoader) ? "It brings its own" : "Only a kernel of your own takes";
        (string Option, object? Value, bool Applies, string Cause)[] options =
        [
            ("--kernel", request.KernelPath, !isRaw, "Raw firmware takes the place of the BIOS, which is what starts a kernel."),
            ("--kernel", request.KernelPath, firmware is null || isForUefi,
                "Under UEFI it takes a 64-bit Linux, a unified kernel image, xen.efi or another UEFI application."),
            ("--initrd", request.InitrdPaths is [var first, ..] ? first : null, TakesInputs(guest), $"{ownInputs} initrds."),
            ("--append", request.CommandLine, TakesInputs(guest), $"{ownInputs} options."),
            ("--dom0", request.Dom0Path, isXen, "Only Xen has a dom0."),
            ("--dom0-append", request.Dom0CommandLine, isXen, "Only Xen has a dom0."),
            ("--firmware-address", request.FirmwareAddress, isRaw, "It goes with --firmware."),
            ("--firmware-mode", request.FirmwareBitness, isRaw, "It goes with --firmware."),
            ("--microcode", request.Microcode, firmware is not null || guest.Kind != GuestKind.Disk,
                "It is what the firmware has, and QEMU's BIOS loads no microcode. With --uefi, OVMF does."),
        ];
        if (Array.Find(options, option => option is { Value: not null, Applies: false }) is { Option: not null } misfit)
        {
            throw Misfit(misfit.Option, guest.Source, misfit.Cause);
        }

        if (guest.Is(GuestTraits.Uefi) && firmware is null)
        {
            throw new PreBootException(ChainFindings.NeedsUefi(guest.Source, "a UEFI application"));
        }
    }

    private static string EventName(MachineEvent happening) => $"the event {QemuEvidence.KeyOf(happening.GetType().Name)}";

    private static PreBootException CannotPresent(MachineDefinition definition, string what, string cause) =>
        new(QemuFindings.CannotPresent(definition.Spec.Name, what, cause));

    private static PreBootException Misfit(string option, string source, string cause) =>
        new(QemuFindings.NotForThisGuest(option, source, cause));
}
