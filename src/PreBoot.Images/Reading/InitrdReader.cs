using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Reads a run of archives and compressed streams, and tells which microcode in it an early loader would miss.</summary>
internal sealed class InitrdReader(ContentReader reader)
{
    private readonly Dictionary<Vendor, (string Member, IReadOnlyList<Patch> Patches)> takenFiles = [];

    /// <summary>What an early loader stops at, once the walk has passed such a thing.</summary>
    private string? obstacle;

    public bool HasArchive { get; private set; }

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.IndexOfAnyExcept((byte)0) is >= 0 and int start && CpioArchive.StartsWithMagic(bytes[start..]);

    /// <summary>
    /// Whether other bytes were meant as an early archive: in cpio's binary or odc format, or behind something.
    /// </summary>
    public static bool IsMeantAsEarlyArchive(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> start = bytes[..Math.Min(bytes.Length, 2048)];
        return (start is [0xC7, 0x71, ..] || start.IndexOf("07070"u8) >= 0) && start.IndexOf("kernel/x86/"u8) >= 0;
    }

    public void Read(ReadOnlyMemory<byte> bytes, string source)
    {
        int offset = 0;
        while (bytes.Span[offset..].IndexOfAnyExcept((byte)0) is >= 0 and int padding)
        {
            offset += padding;
            var origin = new PatchOrigin(source, offset);
            CompressionFormat format = Compression.Detect(bytes.Span[offset..]);
            if (HasArchive && format is CompressionFormat.Bzip2 or CompressionFormat.Lzma or CompressionFormat.Lzop)
            {
                // The early archives are read, and they are all that a kernel loads microcode from.
                reader.Report(ImageFindings.Unsupported(origin, Compression.NameOf(format)).AtMostWarning());
                return;
            }

            if (format != CompressionFormat.None)
            {
                offset += ReadCompressed(bytes[offset..], origin, Compression.NameOf(format));
            }
            else if (CpioArchive.StartsWithMagic(bytes.Span[offset..]))
            {
                offset += ReadArchives(bytes[offset..], origin);
            }
            else
            {
                ReadRemainder(bytes[offset..], origin);
                return;
            }
        }
    }

    /// <summary>The vendor whose early file a member was meant to be, however it is named or wherever it is.</summary>
    private static Vendor? MeantFor(CpioEntry entry) =>
        entry.Name.Contains("GenuineIntel.bin", StringComparison.OrdinalIgnoreCase) ? Vendor.Intel
        : entry.Name.Contains("AuthenticAMD.bin", StringComparison.OrdinalIgnoreCase) ? Vendor.Amd
        : !entry.Name.Contains(EarlyArchive.Folder, StringComparison.Ordinal) || !BundleParser.Recognizes(entry.Data.Span) ? null
        : IntelHeader.Resembles(entry.Data.Span) ? Vendor.Intel
        : Vendor.Amd;

    private static bool IsAtKernelsPath(CpioEntry entry, Vendor vendor) =>
        entry.Name.StartsWith(EarlyArchive.PathOf(vendor), StringComparison.Ordinal);

    // Two members may have one name.
    private static string PlaceOf(CpioEntry entry, long dataOffset) => $"{entry.Name} at offset {Hex.Number(dataOffset)}";

    private static bool ImprovesOn(IReadOnlyList<Patch> patches, IReadOnlyList<Patch> others) =>
        PatchDiff.Of(others, patches).Changes.Any(change => change.Kind is ChangeKind.Added or ChangeKind.Upgraded);

    private int ReadCompressed(ReadOnlyMemory<byte> bytes, PatchOrigin origin, string format)
    {
        (ReadOnlyMemory<byte> content, int consumed) = reader.Decompress(bytes, origin);
        if (Recognizes(content.Span))
        {
            obstacle =
                $"It is inside an archive compressed with {format}, and kernels load microcode before they can decompress.";
            reader.Nest(content.Length, () => Read(content, origin.Source));
        }
        else
        {
            reader.Read(content, origin.Source);
        }

        obstacle = $"It comes after the {format} data at {Hex.Number(origin.Offset)}, and kernels stop searching there.";
        return consumed;
    }

    private int ReadArchives(ReadOnlyMemory<byte> bytes, PatchOrigin origin)
    {
        HasArchive = true;
        if (origin.Offset % 4 != 0)
        {
            obstacle ??= $"Its archive begins at {Hex.Number(origin.Offset)}, and kernels look only at multiples of 4.";
        }

        CpioArchive archive = CpioArchive.Walk(bytes);
        foreach (CpioEntry entry in archive.Entries.Where(entry => entry.IsRegularFile))
        {
            ReadEntry(entry, origin);
        }

        PatchOrigin stop = origin.Advance(archive.StopOffset);
        return archive.Stop switch
        {
            CpioStop.BadHeader => throw Damaged(stop, "A field of this header is not hexadecimal."),
            CpioStop.Truncated => throw Damaged(stop, "The member that begins here runs past the end."),
            CpioStop.TooManyEntries =>
                throw new PreBootException(FileFindings.OverLimit(origin.Source, $"more than {Limits.Members} members")),
            _ when !archive.Entries[^1].IsTrailer => throw Damaged(stop, "It ends here without a trailer."),

            // Not the stop: the walk skips padding as kernels do, four bytes at a time, and may have gone too far.
            _ => archive.Entries[^1].DataOffset + archive.Entries[^1].Data.Length,
        };

        static PreBootException Damaged(PatchOrigin origin, string cause) =>
            new(ImageFindings.Damaged(origin, "cpio archive", cause));
    }

    private void ReadEntry(CpioEntry entry, PatchOrigin archive)
    {
        // Of the hard links to one file, only the last has the content.
        string member = $"{archive.Source}:{entry.Name}";
        if (MeantFor(entry) is { } vendor)
        {
            ReadEarlyFile(entry, vendor, member, archive.Offset + entry.DataOffset);
        }
        else if (!entry.Data.IsEmpty)
        {
            reader.ReadMember(entry.Name, entry.Data, member);
        }
    }

    private void ReadEarlyFile(CpioEntry entry, Vendor vendor, string member, long dataOffset)
    {
        PatchSet? set = null;
        if (entry.Data.IsEmpty)
        {
            reader.Report(ImageFindings.EmptyMember(member));
            if (obstacle is null && IsAtKernelsPath(entry, vendor))
            {
                takenFiles.TryAdd(vendor, (PlaceOf(entry, dataOffset), []));
            }

            return;
        }

        if (Compression.Detect(entry.Data.Span) == CompressionFormat.None && !DatFile.Resembles(entry.Data.Span))
        {
            set = reader.ReadBundle(entry.Data, member);
        }
        else
        {
            reader.Read(entry.Data, member);
        }

        if (set is not null && takenFiles.TryGetValue(vendor, out var taken) && !ImprovesOn(set.Patches, taken.Patches))
        {
            reader.ReportIfVerifying(ImageFindings.Superseded(member, taken.Member));
        }
        else if (FindWhyIgnored(entry, vendor, dataOffset, set) is { } cause)
        {
            reader.ReportPlacement(ImageFindings.IgnoredByKernel(member, reader.Source, cause));
        }
        else if (vendor == Vendor.Intel && dataOffset % Alignment.OfPatch != 0)
        {
            reader.ReportIfVerifying(ImageFindings.Misaligned(member, dataOffset));
        }
    }

    private string? FindWhyIgnored(CpioEntry entry, Vendor vendor, long dataOffset, PatchSet? set)
    {
        if (obstacle is not null)
        {
            return obstacle;
        }

        if (!IsAtKernelsPath(entry, vendor))
        {
            return $"Its path must be exactly {EarlyArchive.PathOf(vendor)}, with nothing in front.";
        }

        if (!takenFiles.TryAdd(vendor, (PlaceOf(entry, dataOffset), set?.Patches ?? [])))
        {
            return $"Kernels take only the first such file, which is {takenFiles[vendor].Member}.";
        }

        return set is null ? "It is compressed or text, and kernels take the patches as they are."
            : set.WithDamaged.FirstOrDefault(patch => patch.Vendor != vendor) is { } foreign
                ? $"It holds {foreign.Vendor.DisplayName}'s {foreign}, which belongs in {EarlyArchive.PathOf(foreign.Vendor)}."
            : AmdHeader.Resembles(entry.Data.Span) ? "It holds bare AMD patches, and kernels need a container."
            : null;
    }

    /// <summary>What is neither an archive nor compressed: a boot configuration or signature at the end, or a mistake.</summary>
    private void ReadRemainder(ReadOnlyMemory<byte> bytes, PatchOrigin origin)
    {
        if (reader.SearchRemainder(bytes, origin) > 0)
        {
            reader.ReportPlacement(ImageFindings.IgnoredByKernel(origin.Source, reader.Source,
                $"It is in or after the data at {Hex.Number(origin.Offset)}, which is no newc archive, and kernels stop there."));
        }

        obstacle ??= $"It comes after the data at {origin}, which is no newc archive, and kernels stop searching there.";
    }
}
