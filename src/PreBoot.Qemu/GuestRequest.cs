using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What to boot under QEMU. Without a kernel or firmware, that is PreBoot's own image.</summary>
public sealed record GuestRequest
{
    private const string OwnImageName = "boot image";

    /// <summary>Linux, a unified kernel image, Xen or another Multiboot or PVH kernel.</summary>
    public string? KernelPath { get; init; }

    /// <summary>An image to run from the reset vector.</summary>
    public string? FirmwarePath { get; init; }

    /// <summary>Where the firmware's first byte is when it runs from a copy.</summary>
    public ulong? FirmwareAddress { get; init; }

    /// <summary>The processor mode of the firmware's code: 16, 32 or 64. The default is 32.</summary>
    public int? FirmwareBitness { get; init; }

    /// <summary>Initrds, which are joined as a boot loader joins them.</summary>
    public IReadOnlyList<string> InitrdPaths { get; init; } = [];

    /// <summary>The kernel's command line.</summary>
    public string? CommandLine { get; init; }

    /// <summary>Xen's dom0 kernel.</summary>
    public string? Dom0Path { get; init; }

    /// <summary>The command line of the dom0 kernel.</summary>
    public string? Dom0CommandLine { get; init; }

    /// <summary>For our own image, or else for an early archive in front of the initrd.</summary>
    public PatchSet? Microcode { get; init; }

    /// <summary>Reads the files.</summary>
    /// <param name="samples">The patches to use if nothing is named that could hold any.</param>
    /// <exception cref="PreBootException">A file cannot be used, or the parts of the request do not go together.</exception>
    internal GuestSetup Prepare(Func<PatchSet> samples) =>
        (FirmwarePath ?? KernelPath) is { } path
            ? Prepare(GuestFile.Read(path), samples)
            : PrepareOwnImage(Microcode ?? samples());

    private static bool TakesInputs(Guest guest) => guest.Kind is GuestKind.Linux or GuestKind.Xen or GuestKind.Elf;

    // Damaged patches go in too, for the guest to find.
    private GuestSetup PrepareOwnImage(PatchSet patches) => new(
        Checked(GuestReader.Read(BootImage.Build(patches.EnsureWhole().WithDamaged), OwnImageName)),
        new GuestInputs(),
        patches,
        UsesSamples: Microcode is null);

    private GuestSetup Prepare(GuestFile image, Func<PatchSet> samples)
    {
        Guest guest = Checked(FirmwarePath is null
            ? GuestReader.Read(image.Kernel, image.Source)
            : new FirmwareGuest(image.Source, image.Bytes, FirmwareAddress, FirmwareBitness ?? 32));
        List<GuestFile> initrds = [.. image.IsUnified ? [image] : (GuestFile[])[], .. InitrdPaths.Select(GuestFile.Read)];

        // Unpacking Linux a second time is worth it only to learn whether the samples are needed.
        bool namesMicrocode = Microcode is not null || initrds.Count > 0;
        PatchSet builtIn = guest.Kind == GuestKind.Linux && namesMicrocode ? PatchSet.Empty : image.FindPatches();
        bool usesSamples = !namesMicrocode && builtIn.WithDamaged.Count == 0 && TakesInputs(guest);
        PatchSet early = (usesSamples ? samples() : Microcode ?? PatchSet.Empty).EnsureWhole();
        byte[] archive = early.Patches.Count == 0 ? [] : EarlyArchive.Build(early.Patches.KeepNewest());

        var supplied = new PatchSetBuilder();
        supplied.Add(early);
        supplied.Add(builtIn);
        initrds.ForEach(initrd => supplied.Add(initrd.FindPatches()));
        var inputs = new GuestInputs
        {
            Initrd = Images.Initrd.Join([archive, .. initrds.Select(file => Images.Initrd.Unwrap(file.Bytes, file.Source))]),
            HasEarlyArchive = archive.Length > 0,
            CommandLine = CommandLine ?? image.CommandLine,
            Dom0Kernel = Dom0Path is null ? default : InputFile.Read(Dom0Path),
            Dom0CommandLine = Dom0CommandLine ?? "",
            SkipsDigestCheck = usesSamples,
        };
        string[] names = [.. inputs.HasEarlyArchive ? ["(early archive)"] : (string[])[], .. initrds.Select(each => each.Source)];
        return new GuestSetup(guest, inputs, supplied.Build(), usesSamples) { InitrdName = string.Join('+', names) };
    }

    /// <summary>Refuses an option that the guest would ignore.</summary>
    private Guest Checked(Guest guest)
    {
        bool isFirmware = guest.Kind == GuestKind.Firmware;
        (string Option, object? Value, bool Applies, string Cause)[] options =
        [
            ("--kernel", KernelPath, !isFirmware, "Firmware takes the place of the BIOS, which is what starts a kernel."),
            ("--initrd", InitrdPaths is [var first, ..] ? first : null, TakesInputs(guest),
                "Only a kernel of your own takes an initrd."),
            ("--append", CommandLine, TakesInputs(guest), "Only a kernel of your own takes a command line."),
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
