using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A firmware volume and its files (PI specification, volume 3, "Firmware Storage Code Definitions").</summary>
internal sealed class FirmwareVolume
{
    /// <summary>With one run of blocks, and the entry that ends the map.</summary>
    public const int HeaderSize = 72;

    /// <summary>For the volumes, files and sections of one image together. A server's firmware has some thousands.</summary>
    public const int MaxParts = 100_000;

    public const int BlockSize = 4096;

    public const int FileSystemOffset = 16, AttributesOffset = 44, ExtendedHeaderOffset = 52;

    private const int LengthOffset = 32, SignatureOffset = 40, HeaderLengthOffset = 48, ChecksumOffset = 50;
    private const int RevisionOffset = 55, BlockMapOffset = 56;
    private const int GuidSize = 16, MaxAprioriModules = 1024;
    private const uint ErasePolarity = 0x800;

    /// <summary>Readable, writable, memory-mapped, erasing to ones, and 16-byte aligned.</summary>
    private const uint WrittenAttributes = 0x0004_0E36;

    private FirmwareVolume(ReadOnlyMemory<byte> bytes, PatchOrigin origin, List<Finding> damage)
    {
        Bytes = bytes;
        Origin = origin;
        List<FfsFile> files = [];
        long offset = FirstFile(bytes.Span);
        while (offset <= bytes.Length - FfsFile.HeaderSize && FfsFile.Read(bytes, (int)offset, origin, damage) is { } file)
        {
            offset = (offset + file.Size).AlignUp(FfsFile.Alignment);
            if (file.IsLive)
            {
                files.Add(files.Count < MaxParts ? file : throw TooManyParts(origin.Source));
            }
        }

        Files = files;
        FreeOffset = (int)Math.Min(offset, bytes.Length);
    }

    public static Guid FileSystem2 => new(0x8c8ce578, 0x8a3d, 0x4f1c, 0x99, 0x35, 0x89, 0x61, 0x85, 0xc3, 0x2d, 0xd3);

    /// <summary>Adds files of 16 MiB and more.</summary>
    public static Guid FileSystem3 => new(0x5473c07a, 0x3dcb, 0x4dca, 0xbd, 0x6f, 0x1e, 0x96, 0x89, 0xe7, 0x34, 0x9a);

    /// <summary>All of it, from its header on.</summary>
    public ReadOnlyMemory<byte> Bytes { get; }

    public PatchOrigin Origin { get; }

    /// <summary>In order, without those that are deleted or were never finished.</summary>
    public IReadOnlyList<FfsFile> Files { get; }

    /// <summary>Where another file would go.</summary>
    public int FreeOffset { get; }

    public bool ErasesToOnes => (Dwords.Read(Bytes.Span, AttributesOffset) & ErasePolarity) != 0;

    public FfsFile? PeiAprioriFile => Files.FirstOrDefault(file => file.Name == FfsFile.PeiAprioriName);

    /// <summary>The modules that the PEI core runs first, in this order, whatever they depend on.</summary>
    public IReadOnlyList<Guid> PeiApriori => field ??= ReadPeiApriori();

    private static ReadOnlySpan<byte> Signature => "_FVH"u8;

    /// <summary>Searches bytes for volumes, but not the volumes for further ones.</summary>
    /// <exception cref="PreBootException">They are over a limit. Other faults are added to <paramref name="damage"/>.</exception>
    public static IReadOnlyList<FirmwareVolume> FindAll(ReadOnlyMemory<byte> image, string source, List<Finding> damage) =>
        FindAll(image, new PatchOrigin(source), damage);

    /// <inheritdoc cref="FindAll(ReadOnlyMemory{byte}, string, List{Finding})"/>
    public static IReadOnlyList<FirmwareVolume> FindAll(ReadOnlyMemory<byte> image, PatchOrigin origin, List<Finding> damage)
    {
        List<FirmwareVolume> volumes = [];
        int parts = 0;
        for (int start = FindHeader(image.Span, 0); start >= 0; start = FindHeader(image.Span, start))
        {
            ReadOnlyMemory<byte> rest = image[start..];
            if (FindDefect(rest.Span) is { } defect)
            {
                damage.AddDamage(origin.Advance(start), "firmware volume", defect);
                start += HeaderSize;
                continue;
            }

            var volume = new FirmwareVolume(rest[..(int)LengthOf(rest.Span)], origin.Advance(start), damage);
            parts += 1 + volume.Files.Count;
            volumes.Add(parts <= MaxParts ? volume : throw TooManyParts(origin.Source));
            start += volume.Bytes.Length;
        }

        return volumes;
    }

    /// <summary>
    /// Writes the header of a volume that fills the bytes, which are whole blocks of flash that erases to ones.
    /// </summary>
    public static void WriteHeader(Span<byte> volume, Guid fileSystem)
    {
        Span<byte> header = volume[..HeaderSize];
        header.Clear();
        fileSystem.TryWriteBytes(header[FileSystemOffset..]);
        BinaryPrimitives.WriteInt64LittleEndian(header[LengthOffset..], volume.Length);
        Signature.CopyTo(header[SignatureOffset..]);
        Dwords.Write(header, AttributesOffset, WrittenAttributes);
        header[HeaderLengthOffset] = HeaderSize;
        header[RevisionOffset] = 2;
        Dwords.Write(header, BlockMapOffset, (uint)(volume.Length / BlockSize));
        Dwords.Write(header, BlockMapOffset + sizeof(uint), BlockSize);
        BinaryPrimitives.WriteUInt16LittleEndian(header[ChecksumOffset..], (ushort)-Checksums.OfWords(header));
    }

    public static PreBootException TooManyParts(string source) =>
        new(FileFindings.OverLimit(source, $"more than {MaxParts} volumes, files and sections"));

    /// <summary>The list is the file's first section, a raw one.</summary>
    private Guid[] ReadPeiApriori()
    {
        if (PeiAprioriFile is not { } file
            || FfsSection.TryRead(file.Data, file.DataOrigin) is not { Type: FfsSectionType.Raw } list)
        {
            return [];
        }

        int count = Math.Min(list.Data.Length / GuidSize, MaxAprioriModules);
        return [.. Enumerable.Range(0, count).Select(index => GuidAt(list.Data.Span, index * GuidSize))];
    }

    /// <summary>The offset of the next header with a file system that we know, or -1.</summary>
    private static int FindHeader(ReadOnlySpan<byte> image, int start)
    {
        for (; image.Length - start >= HeaderSize; start++)
        {
            int distance = image[(start + SignatureOffset)..].IndexOf(Signature);
            if (distance < 0 || image.Length - (start + distance) < HeaderSize)
            {
                return -1;
            }

            start += distance;
            Guid fileSystem = GuidAt(image, start + FileSystemOffset);
            if (fileSystem == FileSystem2 || fileSystem == FileSystem3)
            {
                return start;
            }
        }

        return -1;
    }

    private static string? FindDefect(ReadOnlySpan<byte> volume)
    {
        ulong length = LengthOf(volume);
        if (length > (ulong)volume.Length)
        {
            return $"It claims {length} bytes, and {volume.Length} are left.";
        }

        int headerLength = HeaderLengthOf(volume);
        if (headerLength < HeaderSize || (ulong)headerLength > length)
        {
            return $"Its header cannot have {headerLength} bytes.";
        }

        return Checksums.OfWords(volume[..headerLength]) == 0 ? null : "Its header fails its checksum.";
    }

    // An extended header is a name and its own size.
    private static long FirstFile(ReadOnlySpan<byte> volume)
    {
        int headerLength = HeaderLengthOf(volume);
        int extended = BinaryPrimitives.ReadUInt16LittleEndian(volume[ExtendedHeaderOffset..]);
        bool hasExtended = extended >= headerLength && extended <= volume.Length - GuidSize - sizeof(uint);
        long end = hasExtended ? extended + Dwords.Read(volume, extended + GuidSize) : headerLength;
        return end.AlignUp(FfsFile.Alignment);
    }

    private static ulong LengthOf(ReadOnlySpan<byte> volume) => BinaryPrimitives.ReadUInt64LittleEndian(volume[LengthOffset..]);

    private static int HeaderLengthOf(ReadOnlySpan<byte> volume) =>
        BinaryPrimitives.ReadUInt16LittleEndian(volume[HeaderLengthOffset..]);

    private static Guid GuidAt(ReadOnlySpan<byte> bytes, int offset) => new(bytes.Slice(offset, GuidSize));
}
