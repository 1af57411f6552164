using System.Globalization;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Qemu;

namespace PreBoot.Packaging;

/// <summary>An output of one file, ready to be verified and then written.</summary>
internal sealed class FormatWriter : IDisposable
{
    private readonly ExportRequest request;
    private readonly IReadOnlyList<Patch> patches;

    // Null for the formats that are written straight from the patches.
    private readonly byte[]? built;
    private readonly Stream? initrdFile;
    private readonly BootInput? initrd;

    /// <exception cref="PreBootException">The patches do not fit the format, or the initrd or the time is unusable.</exception>
    public FormatWriter(ExportRequest request, IReadOnlyList<Patch> patches)
    {
        (this.request, this.patches) = (request, patches);
        long size = patches.Sum(patch => (long)patch.Size);
        if (size > Limits.FileSize / (request.Format == ExportFormat.Dat ? 16 : 2))
        {
            throw new PreBootException(
                FileFindings.OverLimit(request.Output, $"{ByteSize.Format(size)} of patches for one file"));
        }

        built = request.Format switch
        {
            ExportFormat.Elf => BuiltinUcode.BuildObject(patches, request.Is32Bit, withSymbols: !request.OmitSymbols),
            ExportFormat.BootElf => BootImage.Build(patches),
            ExportFormat.LinuxBuiltin => BuiltinFirmware.BuildObject(FileLayouts.ForKernel(patches), request.Is32Bit),
            ExportFormat.Cpio => EarlyArchive.Build(patches, ParseEpoch(request.SourceDateEpoch)),
            ExportFormat.Bin when request.SlotSize is { } slotSize => FlashBuilder.BuildRegion(patches, slotSize),
            ExportFormat.Fv => FlashBuilder.BuildVolume(patches, request.SlotSize),
            ExportFormat.Flash => FlashBuilder.BuildImage(patches, request.SlotSize),
            _ => null,
        };
        if (request is { Format: ExportFormat.Cpio, Initrd: { } path })
        {
            initrdFile = InputSpool.Open(path);
            initrd = BootInput.Of(InputFile.NameOf(path), initrdFile);
        }
    }

    /// <summary>What a consumer of the format would not take of these patches.</summary>
    public static IEnumerable<Finding> Check(ExportFormat format, IReadOnlyList<Patch> patches)
    {
        bool hasAmd = patches.Any(patch => patch.Vendor == Vendor.Amd);
        bool hasIntel = patches.Any(patch => patch.Vendor == Vendor.Intel);
        return format switch
        {
            ExportFormat.Elf =>
                from vendor in Bundle.Vendors
                let size = Bundle.PartsOf(patches, vendor).Sum(part => (long)part.Length)
                where size > BuiltinUcode.MaxPayloadSize
                select ExportFindings.OverXenLimit(vendor, size),
            ExportFormat.Bin when hasAmd && hasIntel => [ExportFindings.MixedVendors()],
            ExportFormat.Dat when patches.FirstOrDefault(patch => patch.Size % 4 != 0) is { } odd =>
                [ExportFindings.NotWholeDwords(odd)],
            ExportFormat.Dat when hasAmd => [ExportFindings.AmdInDat()],
            _ => [],
        };
    }

    /// <summary>Warns of what <c>verify</c> would fail the output for, if it is one that a kernel or a processor reads.</summary>
    /// <exception cref="PreBootException">The initrd is none, or is over a limit.</exception>
    public IReadOnlyList<Finding> Verify()
    {
        if (request.Format == ExportFormat.Flash)
        {
            return [.. FlashImage.Parse(built, request.Output).Findings.Select(ExportFindings.InOutput)];
        }

        if (request.Format is not (ExportFormat.Cpio or ExportFormat.Elf or ExportFormat.LinuxBuiltin))
        {
            return [];
        }

        var own = BootInput.Of(OutputFile.IsStandardOutput(request.Output) ? "(standard output)" : request.Output, built);
        if (initrd is null)
        {
            return [.. VerificationReport.FindFaults([own]).Select(ExportFindings.InOutput)];
        }

        using (ByteReader start = initrd.Open())
        {
            if (!InitrdReader.Accepts(start.Peek(ByteReader.ChunkSize).Span))
            {
                throw new PreBootException(ExportFindings.NotAnInitrd(initrd.Name));
            }
        }

        return
        [
            .. VerificationReport.FindFaults([own, initrd]).Select(fault =>
                IsHiddenIn(initrd, fault) ? ExportFindings.HidesNewer(fault, request.Initrd!) : ExportFindings.InOutput(fault)),
        ];
    }

    public void Write(Stream stream)
    {
        if (built is not null)
        {
            stream.Write(built);
            using ByteReader? rest = initrd?.Open();
            rest?.CopyTo(stream);
        }
        else if (request.Format == ExportFormat.Dat)
        {
            DatFile.Write(stream, patches);
        }
        else
        {
            Bundle.Write(stream, patches);
        }
    }

    public void Dispose() => initrdFile?.Dispose();

    private static bool IsHiddenIn(BootInput file, Finding fault) =>
        fault.Code is FindingCode.IgnoredByKernel or FindingCode.KernelMisses
        && fault.Location!.Source.StartsWith($"{file.Name}:", StringComparison.Ordinal);

    private static uint ParseEpoch(string? epoch)
    {
        uint seconds = 0;
        return string.IsNullOrEmpty(epoch) || uint.TryParse(epoch, NumberStyles.None, CultureInfo.InvariantCulture, out seconds)
            ? seconds
            : throw new PreBootException(ExportFindings.BadEpoch(epoch));
    }
}
