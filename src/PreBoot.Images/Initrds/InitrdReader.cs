using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Walks a run of archives and compressed streams once, keeps only the members that may hold microcode, and notes where the
/// search of an early loader ends (Linux's lib/earlycpio.c, which Xen shares).
/// </summary>
internal sealed class InitrdReader
{
    /// <summary>Enough for the first patch of an AMD container, behind its table.</summary>
    private const int MemberPreview = 8 << 10;

    /// <summary>Compressed data up to this size is unpacked even when it need not be, since that costs next to nothing.</summary>
    private const int CheapToUnpack = 1 << 20;

    private const int MaxRemainder = 32 << 20;

    private readonly ContentReader reader;
    private readonly string source;
    private readonly List<EarlyFile> earlyFiles = [];
    private string? obstacle;
    private bool hasArchive;

    private InitrdReader(ContentReader reader, string source) => (this.reader, this.source) = (reader, source);

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.IndexOfAnyExcept((byte)0) is >= 0 and int start && CpioArchive.StartsWithMagic(bytes[start..]);

    /// <summary>Whether the bytes begin as an initrd may: with an archive or with compressed data.</summary>
    public static bool Accepts(ReadOnlySpan<byte> bytes) =>
        Recognizes(bytes) || Compression.Detect(bytes) != CompressionFormat.None;

    /// <summary>
    /// Whether other bytes were meant as an early archive: in cpio's binary or odc format, or behind something.
    /// </summary>
    public static bool IsMeantAsEarlyArchive(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<byte> start = bytes[..Math.Min(bytes.Length, 2048)];
        return (start is [0xC7, 0x71, ..] || start.IndexOf("07070"u8) >= 0) && start.IndexOf("kernel/x86/"u8) >= 0;
    }

    public static string StopAt(string what, PatchOrigin origin) =>
        $"It comes after the {what} at {Hex.Number(origin.Offset)} of {origin.Source}, and kernels stop searching there.";

    public static string StopAtOtherData(PatchOrigin origin) => StopAt("data that is no newc archive", origin);

    public static InitrdPart Read(ContentReader reader, ByteReader input, InitrdPart part)
    {
        var walk = new InitrdReader(reader, part.Source);
        PatchSet microcode = reader.Collect(() => reader.Survive(() => walk.Walk(input)));
        return part with
        {
            Microcode = microcode,
            EarlyFiles = walk.earlyFiles,
            Stop = walk.obstacle,
            Length = input.Position,
            HasArchive = walk.hasArchive,
        };
    }

    /// <summary>The vendor whose early file a member was meant to be, however it is named or wherever it is.</summary>
    private static Vendor? MeantFor(string name, ReadOnlySpan<byte> start)
    {
        foreach (Vendor vendor in Bundle.Vendors)
        {
            if (name.Contains($"{vendor.CpuidName}.bin", StringComparison.OrdinalIgnoreCase))
            {
                return vendor;
            }
        }

        if (!name.Contains(EarlyArchive.Folder, StringComparison.Ordinal) || !BundleParser.Recognizes(start))
        {
            return null;
        }

        return IntelHeader.Resembles(start) ? Vendor.Intel : Vendor.Amd;
    }

    private void Walk(ByteReader input)
    {
        bool isOpen = false;
        while (input.SkipZeros())
        {
            var origin = new PatchOrigin(source, input.Position);
            if (CpioArchive.StartsWithMagic(input.Peek(CpioArchive.MagicSize).Span))
            {
                isOpen = !ReadMember(input, origin).IsTrailer;
            }
            else if (Compression.Detect(input) is not CompressionFormat.None and var format)
            {
                if (!ReadCompressed(input, origin, format))
                {
                    return;
                }

                isOpen = false;
            }
            else if (obstacle is null && origin.Offset % 4 != 0)
            {
                // Headers are 4-aligned, so in padding a kernel looks at the first of every four bytes only.
                input.Skip(origin.Offset.AlignUp(4) - origin.Offset);
            }
            else
            {
                ReadRemainder(input, origin, isOpen);
                return;
            }
        }

        if (isOpen)
        {
            reader.ReportIfVerifying(InitrdFindings.NoTrailer(new(source, input.Position)));
        }
    }

    private CpioEntry ReadMember(ByteReader input, PatchOrigin origin)
    {
        hasArchive = true;
        reader.Budget.CountMember();
        if (origin.Offset % 4 != 0)
        {
            obstacle ??= $"Its archive begins at {Hex.Number(origin.Offset)}, and kernels look only at multiples of 4.";
        }

        try
        {
            CpioEntry entry = CpioArchive.ReadHeader(input, origin);
            ReadContent(entry, input, origin);
            return entry;
        }
        catch (PreBootException)
        {
            obstacle ??= StopAt("damaged member", origin);
            throw;
        }
    }

    private void ReadContent(CpioEntry entry, ByteReader input, PatchOrigin origin)
    {
        long offset = input.Position;
        ReadOnlySpan<byte> start = input.Peek((int)Math.Min(entry.Size, MemberPreview)).Span;
        Vendor? vendor = entry.IsRegularFile ? MeantFor(entry.Name, start) : null;

        // Of the hard links to one file, only the last has the content.
        bool isWanted = vendor is not null
            || (entry is { IsRegularFile: true, Size: > 0 } && ContentReader.MayHoldMicrocode(entry.Name, start));
        bool isSummed = entry is { IsRegularFile: true, Checksum: not null };
        ReadOnlyMemory<byte> data = isWanted ? reader.Budget.Hold(input, entry.Size) : default;
        uint sum = 0;
        if (isSummed)
        {
            foreach (ReadOnlyMemory<byte> chunk in isWanted ? [data] : input.ReadChunks(entry.Size))
            {
                sum += CpioArchive.Sum(chunk.Span);
            }
        }

        if (!input.Skip(offset + ((long)entry.Size).AlignUp(4) - input.Position))
        {
            throw CpioArchive.CutShort(origin);
        }

        bool isDamaged = isSummed && sum != entry.Checksum;
        if (!isWanted && !isDamaged)
        {
            return;
        }

        string member = $"{source}:{entry.Name}";
        PatchSet set = data.IsEmpty ? PatchSet.Empty : reader.Collect(() => ReadMicrocode(data, member, vendor is not null));
        if (isDamaged)
        {
            // Most AMD patches have no checksum of their own, so none in this member can be called intact.
            Finding fault = InitrdFindings.BadChecksum(member, entry.Checksum!.Value, sum);
            set = new PatchSet([], set.WithDamaged, [fault, .. set.Findings], set.IsWhole);
        }

        reader.Add(set);
        if (vendor is not null)
        {
            Remember(new EarlyFile(reader.Source, member, entry.Name, vendor.Value, offset, data, set) { Obstacle = obstacle });
        }
    }

    private void ReadMicrocode(ReadOnlyMemory<byte> data, string member, bool isEarlyFile)
    {
        if (isEarlyFile && Compression.Detect(data.Span) == CompressionFormat.None && !DatFile.Resembles(data.Span))
        {
            reader.ReadBundle(data, member);
        }
        else
        {
            reader.Read(data, member);
        }
    }

    private void Remember(EarlyFile file)
    {
        earlyFiles.Add(file);
        if (file is { Obstacle: null, IsAtKernelsPath: true })
        {
            reader.Unserved?.RemoveWhere(cpu => file.Microcode.Patches.NewestFor(cpu) is not null);
        }
    }

    /// <summary>False if the walk cannot or need not go on.</summary>
    private bool ReadCompressed(ByteReader input, PatchOrigin origin, CompressionFormat format)
    {
        string name = Compression.NameOf(format);
        string stop = obstacle = StopAt($"{name} data", origin);
        if (hasArchive && format == CompressionFormat.Lzop)
        {
            // The early archives are read, and they are all that a kernel loads microcode from.
            reader.Report(ImageFindings.Unsupported(origin, name).AtMostWarning());
            return false;
        }

        if (reader.Unserved is { Count: 0 } && input.Peek(CheapToUnpack).Length == CheapToUnpack)
        {
            reader.Report(InitrdFindings.NotUnpacked(origin, name));
            return false;
        }

        // The stream's checksum comes last, so what was found in it counts only once it has been read to its end.
        using ByteReader content = Compression.Open(input, origin, reader.Budget);
        reader.Add(reader.Collect(() =>
        {
            if (Tarball.Recognizes(content.Peek(ByteReader.ChunkSize).Span))
            {
                reader.Nest(0, () => reader.ReadTarball(content, source));
                content.SkipToEnd();
                return;
            }

            if (!Recognizes(content.Peek(ByteReader.ChunkSize).Span))
            {
                reader.Read(reader.Budget.Hold(content), source);
                return;
            }

            obstacle = $"It is inside an archive compressed with {name}, and kernels load microcode before they can decompress.";
            reader.Nest(0, () => Walk(content));
            obstacle = stop;
            content.SkipToEnd();
        }));
        return true;
    }

    /// <summary>What is neither an archive nor compressed: a boot configuration or signature at the end, or a mistake.</summary>
    private void ReadRemainder(ByteReader input, PatchOrigin origin, bool isArchiveOpen)
    {
        obstacle ??= StopAtOtherData(origin);
        if (isArchiveOpen)
        {
            reader.ReportUnreadable(
                ImageFindings.Damaged(origin, "cpio archive", "There has been no trailer, and this is not the next header."));
        }

        if (reader.SearchRemainder(reader.Budget.Hold(input, MaxRemainder), origin) > 0)
        {
            reader.ReportPlacement(ImageFindings.IgnoredByKernel(source, reader.Source,
                $"It is in or after the data at {Hex.Number(origin.Offset)}, which is no newc archive, and kernels stop there."));
        }

        if (!input.IsAtEnd)
        {
            reader.Report(InitrdFindings.NotSearched(origin, MaxRemainder));
        }
    }
}
