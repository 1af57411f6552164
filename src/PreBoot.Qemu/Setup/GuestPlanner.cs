using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Qemu;

/// <summary>Reads the files of a request, and puts the guest together. They stay open until this is disposed.</summary>
/// <param name="request">What to boot.</param>
/// <param name="definition">The machine, for its events.</param>
/// <param name="topology">The machine as QEMU will have it.</param>
internal sealed class GuestPlanner(GuestRequest request, MachineDefinition definition, QemuTopology topology) : IDisposable
{
    private const string OwnImageName = "boot image";
    private const string EarlyArchiveName = "(early archive)";

    private readonly List<Stream> open = [];

    /// <exception cref="PreBootException">A file cannot be used, or the parts of the request do not go together.</exception>
    public GuestSetup Prepare()
    {
        RequestCheck.RefuseRivals(request);
        FirmwareSetup? firmware = FirmwareSetup.Read(request, topology.Identities);
        GuestSetup setup = request switch
        {
            { DiskPath: { } disk } => PrepareDisk(disk, firmware),
            { KernelPath: { } kernel } => PrepareKernel(Open(kernel), firmware),
            _ when firmware is not null => new(Checked(firmware.Guest, firmware)),
            _ => PrepareOwnImage(),
        };
        bool isChain = firmware is not null && setup.Guest != firmware.Guest;
        return setup with
        {
            Guest = isChain ? new ChainGuest(firmware!.Guest, setup.Guest) : setup.Guest,
            UsesSamples = setup.UsesSamples || firmware is { UsesSamples: true },
            Firmware = firmware,
            Files = [.. firmware?.Files ?? [], .. NamedFiles()],
        };
    }

    public void Dispose() => Array.ForEach([.. open], stream => stream.Dispose());

    private static bool IsUnified(BootInput file)
    {
        using ByteReader input = file.Open();
        return UnifiedImage.Recognizes(input.Peek(PeHeaders.MaxSize));
    }

    private static ReadOnlyMemory<byte> ReadWhole(BootInput file)
    {
        using ByteReader input = file.Open();
        return BootInput.ReadWhole(input, file.Name);
    }

    private static void Copy(BootInput file, Stream stream)
    {
        using ByteReader input = file.Open();
        input.CopyTo(stream);
    }

    /// <summary>The archive that goes in front of the initrd, if there is anything to put into it.</summary>
    private static IEnumerable<BootInput> EarlyArchiveOf(PatchSet? patches) => patches?.EnsureWhole().Patches is [_, ..] intact
        ? [BootInput.Of(EarlyArchiveName, EarlyArchive.Build(intact.KeepNewest()))]
        : [];

    // Damaged patches go in too, for the guest to find.
    private GuestSetup PrepareOwnImage()
    {
        PatchSet patches = request.Microcode ?? Samples.Microcode;
        Guest guest = GuestReader.Read(BootImage.Build(patches.EnsureWhole().WithDamaged), OwnImageName);
        return new(Checked(guest, firmware: null)) { Given = patches, UsesSamples = request.Microcode is null };
    }

    private GuestSetup PrepareDisk(string path, FirmwareSetup? firmware)
    {
        var disk = DiskImage.Open(path);
        if (disk.Format == DiskFormat.Folder && firmware is null)
        {
            throw new PreBootException(ChainFindings.NeedsUefi(path, "a folder"));
        }

        return new(Checked(new DiskGuest(path, disk, isUnderBios: firmware is null), firmware));
    }

    private GuestSetup PrepareKernel(BootInput file, FirmwareSetup? firmware)
    {
        if (IsUnified(file))
        {
            return firmware is null ? PrepareUnwrapped(file) : PrepareWithStub(file, firmware);
        }

        var kernel = new BootFile(file.Name, ReadWhole(file));
        Guest guest = Checked(GuestReader.Read(kernel.Bytes, file.Name), firmware);

        // Unpacking Linux here is worth it only to learn whether the samples are needed.
        bool namesMicrocode = request.Microcode is not null || request.InitrdPaths.Count > 0;
        PatchSet builtIn = guest.Kind == GuestKind.Linux && namesMicrocode ? PatchSet.Empty : KernelModel.PatchesIn(file);
        bool holdsMicrocode = builtIn.WithDamaged.Count > 0 || firmware?.Own.WithDamaged.Count > 0;
        bool usesSamples = !namesMicrocode && !holdsMicrocode && RequestCheck.TakesInputs(guest);
        PatchSet? early = firmware is null ? request.Microcode : null;
        if (usesSamples)
        {
            early = Samples.Microcode;
        }

        GuestSetup setup = Assemble(guest, kernel, HandOver(EarlyArchiveOf(early)), early, usesSamples);
        return setup with { Given = GuestSetup.Join(early, builtIn) };
    }

    /// <summary>Without UEFI nothing can run an image's stub, so its kernel is given what the stub would give it.</summary>
    private GuestSetup PrepareUnwrapped(BootInput image)
    {
        Handover handover = HandOver([.. EarlyArchiveOf(request.Microcode), image]);
        ReadOnlyMemory<byte> kernel = handover.Reading.Image?.ReadKernel(handover.Profile)
            ?? throw new PreBootException(QemuFindings.NotAKernel(image.Name));
        Guest guest = Checked(GuestReader.Read(kernel, image.Name), firmware: null);
        GuestSetup setup = Assemble(guest, new BootFile(image.Name, kernel), handover, request.Microcode, usesSamples: false);
        return setup with { Given = request.Microcode ?? PatchSet.Empty };
    }

    private GuestSetup PrepareWithStub(BootInput image, FirmwareSetup firmware)
    {
        Guest guest = Checked(new EfiApplicationGuest(image.Name, isUnified: true, stream => Copy(image, stream)), firmware);
        Handover handover = HandOver([image]);
        return handover.Reading.Image is null
            ? throw new PreBootException(QemuFindings.NotAKernel(image.Name))
            : new(guest) { Kernel = KernelModel.Of(guest.Kind, handover, handover.CommandLine ?? "", topology.Identities) };
    }

    /// <summary>What the kernel gets of some files and, behind them, the user's initrds.</summary>
    private Handover HandOver(IEnumerable<BootInput> first)
    {
        BootReading reading = BootReading.Read([.. first, .. request.InitrdPaths.Select(Open)], processors: topology.Identities);
        foreach (BootContent file in reading.Files)
        {
            file.Damage.EnsureWhole();
        }

        return reading.HandOver(request.CommandLine);
    }

    private GuestSetup Assemble(Guest guest, BootFile kernel, Handover handover, PatchSet? early, bool usesSamples)
    {
        bool namesInit = $" {handover.CommandLine}".Contains(" rdinit=", StringComparison.Ordinal);
        bool needsProgram = definition.Events.Count > 0 && guest is LinuxGuest && !namesInit;
        var inputs = new GuestInputs
        {
            WriteInitrd = handover.HasInitrd || needsProgram ? WriteInitrd : null,
            HasEarlyArchive = early?.Patches.Count > 0,
            HasEventProgram = needsProgram,
            CommandLine = handover.CommandLine,
            Dom0Kernel = request.Dom0Path is null ? default : InputFile.Read(request.Dom0Path),
            Dom0CommandLine = request.Dom0CommandLine ?? "",
            SkipsDigestCheck = usesSamples,
        };
        KernelModel model = handover.HasInitrd
            ? KernelModel.Of(guest.Kind, handover, guest.CommandLineOf(inputs), topology.Identities, kernel)
            : KernelModel.None;
        return new(guest) { Inputs = inputs, Kernel = model, UsesSamples = usesSamples };

        void WriteInitrd(Stream stream)
        {
            handover.WriteInitrd(stream);
            if (needsProgram)
            {
                stream.Write(new byte[stream.Position.AlignUp(4) - stream.Position]);
                stream.Write(EventProgram.BuildArchive(definition, topology.Places));
            }
        }
    }

    private Guest Checked(Guest guest, FirmwareSetup? firmware)
    {
        RequestCheck.RefuseMisfits(request, guest, firmware?.Guest);
        return guest;
    }

    /// <summary>A file is read once for its patches and once more for QEMU, so a pipe has to be kept.</summary>
    private BootInput Open(string path)
    {
        open.Add(InputSpool.Open(path));
        return BootInput.Of(InputFile.NameOf(path), open[^1]);
    }

    private IEnumerable<FileReport> NamedFiles()
    {
        (string Role, string? Path)[] files =
        [
            ("disk", request.DiskPath),
            ("kernel", request.KernelPath),
            ("dom0", request.Dom0Path),
            .. request.InitrdPaths.Select(path => ("initrd", (string?)path)),
        ];
        return files.Where(file => file.Path is not null).Select(file => new FileReport(file.Role, InputFile.NameOf(file.Path!)));
    }
}
