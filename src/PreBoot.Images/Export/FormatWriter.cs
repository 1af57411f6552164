using System.Globalization;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The formats that are one file.</summary>
internal static class FormatWriter
{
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

    /// <summary>Does all that can fail for another reason than the disk, and returns what writes the result.</summary>
    /// <exception cref="PreBootException">The patches do not fit the format, or the initrd or the time is unusable.</exception>
    public static Action<Stream> Prepare(ExportRequest request, IReadOnlyList<Patch> patches)
    {
        long size = patches.Sum(patch => (long)patch.Size);
        if (size > Limits.FileSize / (request.Format == ExportFormat.Dat ? 16 : 2))
        {
            throw new PreBootException(
                FileFindings.OverLimit(request.Output, $"{ByteSize.Format(size)} of patches for one file"));
        }

        return request.Format switch
        {
            ExportFormat.Elf => Whole(BuiltinUcode.BuildObject(patches, request.Is32Bit, withSymbols: !request.OmitSymbols)),
            ExportFormat.BootElf => Whole(request.BuildBootElf!(patches)),
            ExportFormat.LinuxBuiltin => Whole(BuiltinFirmware.BuildObject(FileLayouts.ForKernel(patches), request.Is32Bit)),
            ExportFormat.Cpio => PrepareInitrd(request, patches),
            ExportFormat.Bin => stream => Bundle.Write(stream, patches),
            ExportFormat.Dat => stream => DatFile.Write(stream, patches),
            ExportFormat.Fv => Whole(FlashBuilder.BuildVolume(patches, request.SlotSize)),
            ExportFormat.Flash => Whole(FlashBuilder.BuildImage(patches, request.SlotSize)),
            _ => throw new ArgumentException($"{request.Format.Key} is a folder.", nameof(request)),
        };

        static Action<Stream> Whole(byte[] bytes) => stream => stream.Write(bytes);
    }

    private static Action<Stream> PrepareInitrd(ExportRequest request, IReadOnlyList<Patch> patches)
    {
        uint modified = 0;
        if (request.SourceDateEpoch is { Length: > 0 } epoch
            && !uint.TryParse(epoch, NumberStyles.None, CultureInfo.InvariantCulture, out modified))
        {
            throw new PreBootException(ExportFindings.BadEpoch(epoch));
        }

        ReadOnlyMemory<byte> initrd = request.Initrd is { } path ? InputFile.Read(path) : default;
        if (request.Initrd is { } name && !InitrdReader.Recognizes(initrd.Span)
            && Compression.Detect(initrd.Span) == CompressionFormat.None)
        {
            throw new PreBootException(ExportFindings.NotAnInitrd(InputFile.NameOf(name)));
        }

        return stream =>
        {
            EarlyArchive.Write(stream, patches, modified);
            stream.Write(initrd.Span);
        };
    }
}
