using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What the user asks to have booted. Without a kernel or firmware, that is our own image.</summary>
internal sealed record GuestRequest
{
    private const string OwnImageName = "boot image";

    public string? KernelPath { get; init; }

    public string? FirmwarePath { get; init; }

    /// <summary>Where the firmware's first byte is when it runs from a copy.</summary>
    public ulong? FirmwareAddress { get; init; }

    public int? FirmwareBitness { get; init; }

    public string? InitrdPath { get; init; }

    public string? CommandLine { get; init; }

    public string? Dom0Path { get; init; }

    public string? Dom0CommandLine { get; init; }

    /// <summary>For our own image, or else for an early archive in front of the initrd.</summary>
    public PatchSet? Microcode { get; init; }

    /// <summary>Reads the files.</summary>
    /// <param name="samples">The patches to use if nothing is named that could hold any.</param>
    /// <exception cref="PreBootException">A file cannot be used, or the parts of the request do not go together.</exception>
    public GuestSetup Prepare(Func<PatchSet> samples)
    {
        if ((FirmwarePath ?? KernelPath) is not { } path)
        {
            PatchSet patches = (Microcode ?? samples()).EnsureWhole();

            // Damaged patches go in too, for the guest to find.
            Guest own = Checked(GuestReader.Read(BootImage.Build(patches.WithDamaged), OwnImageName));
            return new GuestSetup(own, new GuestInputs(), patches, UsesSamples: Microcode is null);
        }

        ReadOnlyMemory<byte> image = InputFile.Read(path);
        string source = InputFile.NameOf(path);
        Guest guest = Checked(
            FirmwarePath is null ? GuestReader.Read(image, source) : new FirmwareGuest(source, image, FirmwareAddress, FirmwareBitness ?? 32));

        // Unpacking Linux a second time is worth it only to learn whether the samples are needed.
        bool namesMicrocode = Microcode is not null || InitrdPath is not null;
        PatchSet builtIn = guest.Kind == GuestKind.Linux && namesMicrocode ? PatchSet.Empty : FindPatches(image, source);
        bool usesSamples = !namesMicrocode && builtIn.WithDamaged.Count == 0 && guest.Kind is GuestKind.Linux or GuestKind.Xen or GuestKind.Elf;
        PatchSet early = (usesSamples ? samples() : Microcode ?? PatchSet.Empty).EnsureWhole();
        ReadOnlyMemory<byte> initrd = InitrdPath is null ? default : InputFile.Read(InitrdPath);

        var supplied = new PatchSetBuilder();
        supplied.Add(early);
        supplied.Add(builtIn);
        supplied.Add(InitrdPath is null ? PatchSet.Empty : FindPatches(initrd, InputFile.NameOf(InitrdPath)));
        var inputs = new GuestInputs
        {
            Initrd = early.Patches.Count == 0 ? initrd : (byte[])[.. EarlyArchive.Build(early.Patches.KeepNewest()), .. initrd.Span],
            CommandLine = CommandLine ?? "",
            Dom0Kernel = Dom0Path is null ? default : InputFile.Read(Dom0Path),
            Dom0CommandLine = Dom0CommandLine ?? "",
            SkipsDigestCheck = usesSamples,
        };
        return new GuestSetup(guest, inputs, supplied.Build(), usesSamples);
    }

    /// <summary>The file need not hold microcode, and whether the rest of it is sound is for the guest to say.</summary>
    private static PatchSet FindPatches(ReadOnlyMemory<byte> file, string source)
    {
        PatchSet found = MicrocodeReader.Read(file, source);
        IEnumerable<Finding> findings = found.Findings
            .Where(finding => finding.Code != PatchFindings.NotMicrocodeCode)
            .Select(finding => ImageFindings.IsDamage(finding) ? finding with { Severity = Severity.Warning } : finding);
        return new PatchSet(found.Patches, found.WithDamaged, [.. findings], isWhole: true);
    }

    /// <summary>Refuses an option that the guest would ignore.</summary>
    private Guest Checked(Guest guest)
    {
        bool isFirmware = guest.Kind == GuestKind.Firmware, takesInputs = !isFirmware && guest.Kind != GuestKind.BootImage;
        (string Option, object? Value, bool Applies, string Cause)[] options =
        [
            ("--kernel", KernelPath, !isFirmware, "Firmware takes the place of the BIOS, which is what starts a kernel."),
            ("--initrd", InitrdPath, takesInputs, "Only a kernel of your own takes an initrd."),
            ("--append", CommandLine, takesInputs, "Only a kernel of your own takes a command line."),
            ("--dom0", Dom0Path, guest.Kind == GuestKind.Xen, "Only Xen has a dom0."),
            ("--dom0-append", Dom0CommandLine, guest.Kind == GuestKind.Xen, "Only Xen has a dom0."),
            ("--firmware-address", FirmwareAddress, isFirmware, "It goes with --firmware."),
            ("--firmware-mode", FirmwareBitness, isFirmware, "It goes with --firmware."),
        ];
        return Array.Find(options, option => option is { Value: not null, Applies: false }) is { Option: not null } misfit
            ? throw new PreBootException(QemuFindings.NotForThisGuest(misfit.Option, guest.Source, misfit.Cause))
            : guest;
    }
}
