using System.IO.Hashing;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Opens the sections that hold other sections (PI specification, volume 3, "Encapsulation Sections"). One reader serves one
/// image, so that its limits count for the whole.
/// </summary>
/// <param name="findings">Takes damage, and the sections that cannot be opened. Reading goes on behind them.</param>
internal sealed class SectionReader(List<Finding> findings)
{
    /// <summary>Of sections and volumes in each other. Real images reach 5.</summary>
    public const int MaxDepth = 16;

    private const int GuidSize = 16;
    private const int CompressionTypeOffset = 4, CompressedDataOffset = 5;
    private const byte NotCompressed = 0, StandardCompression = 1, CustomizedCompression = 2;
    private const int DataOffsetOffset = 16, AttributesOffset = 18, GuidFieldsSize = 20;
    private const ushort ProcessingRequired = 1;

    /// <summary>EFI_CERT_BLOCK_RSA_2048_SHA256: the kind of hash, a key and a signature.</summary>
    private const int RsaBlockSize = GuidSize + 256 + 256;

    private static readonly Guid Lzma = new("ee4e5898-3914-4259-9d6e-dc7bd79403cf");
    private static readonly Guid LzmaWithX86Filter = new("d42ae6bd-1352-4bfb-909a-ca72a6eae889");
    private static readonly Guid Tiano = new("a31280ad-481e-41b6-95e8-127f4c984779");
    private static readonly Guid Brotli = new("3d532050-5cda-4fd0-879e-0f7f630d5afb");
    private static readonly Guid Checksummed = new("fc1bcdb0-7d31-49aa-936a-a4600d9dd083");
    private static readonly Guid RsaSigned = new("a7717414-c616-4977-9420-844712a735bf");

    private readonly SectionDecoder decoder = new();
    private readonly List<BoundedBytes> unpacked = [];
    private int parts;

    /// <summary>What came out of each compressed section so far.</summary>
    public IReadOnlyList<BoundedBytes> Unpacked => unpacked;

    /// <summary>The sections of a file that hold no others, in order.</summary>
    /// <exception cref="PreBootException">A limit is passed.</exception>
    public IReadOnlyList<FfsSection> Read(FfsFile file, int depth = 0, bool isCompressed = false)
    {
        List<FfsSection> leaves = [];
        Count(file.Origin, depth);
        if (file.HasSections)
        {
            ReadRun(new(file.Data, file.DataOrigin, $"section of file {file.Name}"), depth, isCompressed, leaves);
        }

        return leaves;
    }

    /// <summary>Holds one more volume, file or section against the limits.</summary>
    public void Count(PatchOrigin origin, int depth)
    {
        if (depth > MaxDepth)
        {
            throw new PreBootException(FileFindings.OverLimit(origin.Source, $"sections nested more than {MaxDepth} deep"));
        }

        if (++parts > FirmwareVolume.MaxParts)
        {
            throw FirmwareVolume.TooManyParts(origin.Source);
        }
    }

    private static bool IsPadding(ReadOnlySpan<byte> rest) =>
        rest.Length < FfsSection.HeaderSize || !rest.ContainsAnyExcept((byte)0) || !rest.ContainsAnyExcept((byte)0xFF);

    private void ReadRun(BoundedBytes run, int depth, bool isCompressed, List<FfsSection> leaves)
    {
        try
        {
            while (!IsPadding(run.Span))
            {
                Count(run.Origin, depth);
                FfsSection section = FfsSection.TryRead(run.Memory, run.Origin)
                    ?? throw run.Damaged($"It claims a size that the {run.Length} bytes that are left cannot hold.");
                if (section.Type is not (FfsSectionType.Compression or FfsSectionType.GuidDefined or FfsSectionType.Disposable))
                {
                    leaves.Add(section with { IsCompressed = isCompressed });
                }
                else if (Open(section, run.Format) is { } inner)
                {
                    bool wasUnpacked = inner.Origin.Source != section.Origin.Source;
                    unpacked.AddRange(wasUnpacked ? [inner] : []);
                    ReadRun(inner, depth + 1, isCompressed || wasUnpacked, leaves);
                }

                int size = (section.DataOffset + section.Data.Length).AlignUp(FfsSection.Alignment);
                run = run.From((ulong)Math.Min(size, run.Length));
            }
        }
        catch (PreBootException exception) when (exception.Findings is [{ Code: FindingCode.DamagedContainer } damage])
        {
            var origin = new PatchOrigin(damage.Location!.Source, damage.Location.Offset ?? 0);
            findings.AddDamage(origin, run.Format, damage.Cause);
        }
    }

    private BoundedBytes? Open(FfsSection section, string format)
    {
        var data = new BoundedBytes(section.Data, section.Origin, format);
        return section.Type switch
        {
            FfsSectionType.Compression => OpenCompressed(data),
            FfsSectionType.GuidDefined => OpenGuidDefined(data, section.DataOffset),
            _ => data,
        };
    }

    private BoundedBytes? OpenCompressed(BoundedBytes section)
    {
        byte type = section.U8(CompressionTypeOffset);
        BoundedBytes content = section.From(CompressedDataOffset);
        return type switch
        {
            NotCompressed => content,
            StandardCompression => decoder.DecodeEfiOrTiano(content),
            // Firmware from before the PI specification says no more than this, and means LZMA.
            CustomizedCompression => decoder.DecodeLzma(content, hasX86Filter: false),
            _ => Skip(section, $"compression type {type}"),
        };
    }

    private BoundedBytes? OpenGuidDefined(BoundedBytes section, int headerSize)
    {
        var encoding = new Guid(section.Slice(0, GuidSize, "a GUID").Span);

        // The field counts from the start of the section's header.
        int dataOffset = section.U16(DataOffsetOffset) - headerSize;
        if (dataOffset < GuidFieldsSize)
        {
            throw section.Damaged("Its data begins inside its header.");
        }

        BoundedBytes content = section.From((ulong)dataOffset);
        if (encoding == Checksummed && Crc32.HashToUInt32(content.Span) != section.U32(GuidFieldsSize))
        {
            throw section.Damaged("Its data fails its CRC.");
        }

        return encoding switch
        {
            _ when encoding == Lzma => decoder.DecodeLzma(content, hasX86Filter: false),
            _ when encoding == LzmaWithX86Filter => decoder.DecodeLzma(content, hasX86Filter: true),
            _ when encoding == Tiano => decoder.DecodeTiano(content),
            _ when encoding == Brotli => decoder.DecodeBrotli(content),
            _ when encoding == RsaSigned => section.From(GuidFieldsSize + RsaBlockSize),
            _ when encoding == Checksummed || (section.U16(AttributesOffset) & ProcessingRequired) == 0 => content,
            _ => Skip(section, encoding.ToString()),
        };
    }

    private BoundedBytes? Skip(BoundedBytes section, string encoding)
    {
        findings.AddWithinLimit(FlashFindings.NotUnpacked(section.Origin, encoding), section.Origin.Source);
        return null;
    }
}
