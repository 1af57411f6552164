using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One file, read: an initrd, a unified kernel image, or anything else.</summary>
/// <param name="Input">The file.</param>
/// <param name="Parts">The whole file, or an image's <c>.ucode</c> and <c>.initrd</c> sections of every profile.</param>
internal sealed record BootContent(BootInput Input, IReadOnlyList<InitrdPart> Parts)
{
    /// <summary>Room for an executable's headers, and for padding before the first archive.</summary>
    private const int Preview = 1 << 20;

    public UnifiedImage? Image { get; init; }

    /// <summary>The bytes of a file that is neither an initrd nor an image.</summary>
    public ReadOnlyMemory<byte>? Other { get; init; }

    /// <summary>What is wrong with the image around its sections.</summary>
    public PatchSet Damage { get; init; } = PatchSet.Empty;

    /// <summary>What to call the file if it holds no microcode.</summary>
    public string? Format { get; init; }

    /// <summary>If it is a tarball, the files in it that count.</summary>
    public IReadOnlyList<BootReading> Members { get; init; } = [];

    /// <summary>If it is a flash image, packed or not, its <see cref="FlashImage.Supplies"/>.</summary>
    public IReadOnlyList<PatchSupply> FlashSupplies { get; init; } = [];

    /// <summary>Whether the bytes, or the start of them, are an initrd, compressed data or a unified kernel image.</summary>
    public static bool Recognizes(ReadOnlyMemory<byte> bytes) => InitrdReader.Accepts(bytes.Span)
        ? !CompressedText.LeadsBundle(bytes)
        : UnifiedImage.Recognizes(bytes);

    /// <summary>Reads any file. Only one that is no initrd and no image is held in memory.</summary>
    public static BootContent Read(ContentReader reader, BootInput file)
    {
        using ByteReader input = file.Open();

        // Flash is known by its end, and may begin with anything.
        bool isFlash = input.Whole is { } whole && FitTable.Locate(whole.Span) is not null;
        if (!isFlash && Recognizes(input.Whole ?? input.Peek(Preview)))
        {
            reader.Budget.Enter(input.Whole?.Length ?? 0);
            try
            {
                return Stream(reader, input, file) with { Members = reader.Members, FlashSupplies = reader.FlashSupplies };
            }
            finally
            {
                reader.Budget.Leave();
            }
        }

        ReadOnlyMemory<byte> bytes = BootInput.ReadWhole(input, file.Name);
        var part = new InitrdPart(file.Name, file)
        {
            Microcode = reader.Collect(() => reader.Read(bytes, file.Name)),
            Stop = bytes.Span.ContainsAnyExcept((byte)0) ? InitrdReader.StopAtOtherData(new(file.Name)) : null,
            Length = bytes.Length,
        };
        return new(file, [part])
        {
            Other = bytes,
            Format = reader.KnownFormat,
            Members = reader.Members,
            FlashSupplies = reader.FlashSupplies,
        };
    }

    /// <summary>Reads what <see cref="Recognizes"/> accepts.</summary>
    public static BootContent Stream(ContentReader reader, ByteReader input, BootInput file)
    {
        if (!PeHeaders.Recognizes(input.Peek(PeHeaders.MaxSize).Span))
        {
            InitrdPart part = InitrdReader.Read(reader, input, new(file.Name, file));
            return new(file, [part]) { Format = part.HasArchive ? "initrd" : reader.KnownFormat ?? "compressed file" };
        }

        var image = new UnifiedImage(file);
        PatchSet damage = reader.Collect(() => reader.Survive(() => image.Read(reader, input)));
        return new(file, image.Parts) { Image = image, Damage = damage, Format = "unified kernel image" };
    }
}
