using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A little-endian ELF file of either class. Nothing in it is trusted, and nothing is copied.</summary>
/// <remarks>Every member throws <see cref="PreBootException"/> on meeting damage.</remarks>
internal sealed class ElfImage
{
    private const ushort RelocatableType = 1;

    /// <summary>Programs and kernels have a dozen.</summary>
    private const int MaxSegments = 1024;

    private readonly BoundedBytes file;

    public ElfImage(ReadOnlyMemory<byte> bytes, string source)
    {
        file = new(bytes, new(source), "ELF file");
        if (!Recognizes(bytes.Span))
        {
            throw file.Damaged("It does not begin with the header of a little-endian ELF file.");
        }

        Is64Bit = file.U8(4) == 2;
        Sections = ReadSections();
    }

    public ReadOnlyMemory<byte> Bytes => file.Memory;

    public bool Is64Bit { get; }

    /// <summary>The size of an address: 4 or 8.</summary>
    public uint WordSize => Is64Bit ? 8u : 4u;

    public bool IsRelocatable => file.U16(16) == RelocatableType;

    public ushort Machine => file.U16(18);

    public IReadOnlyList<ElfSection> Sections { get; }

    public IReadOnlyList<ElfSegment> Segments => field ??= ReadSegments();

    /// <summary>The entries of the symbol table, decoded as they are asked for. None if the file is stripped.</summary>
    public IEnumerable<ElfSymbol> Symbols =>
        Sections.FirstOrDefault(section => section.Type == ElfSection.SymbolTableType) is { } table
            ? Enumerable.Range(0, table.Content.Length / (int)SymbolSize).Select(index => SymbolAt(table, (uint)index))
            : [];

    private uint SymbolSize => Is64Bit ? 24u : 16u;

    public static bool Recognizes(ReadOnlySpan<byte> bytes) => bytes is [0x7F, 0x45, 0x4C, 0x46, 1 or 2, 1, ..];

    public ElfSection? FindSection(string name) => Sections.FirstOrDefault(section => section.Name == name);

    public ElfSection SectionAt(uint index) =>
        index < Sections.Count
            ? Sections[(int)index]
            : throw file.Damaged($"It refers to section {index}, and has {Sections.Count}.");

    public ElfSymbol SymbolAt(ElfSection table, uint index)
    {
        BoundedBytes entry = table.Content.Slice((ulong)index * SymbolSize, SymbolSize, "a symbol");
        string name = SectionAt(table.Link).Content.NameAt(entry.U32(0));
        return Is64Bit ? new(name, entry.U64(8), entry.U16(6)) : new(name, entry.U32(4), entry.U16(14));
    }

    /// <summary>What a linked file loads at a virtual address, up to the end of that segment.</summary>
    public BoundedBytes LoadedAt(ulong address)
    {
        foreach (ElfSegment segment in Segments)
        {
            if (segment.IsLoaded && address - segment.VirtualAddress < (ulong)segment.Content.Length)
            {
                return segment.Content.From(address - segment.VirtualAddress);
            }
        }

        throw file.Damaged($"It points at address {Hex.Number(address)}, where it loads nothing.");
    }

    public ulong Word(BoundedBytes bytes, ulong offset) => Is64Bit ? bytes.U64(offset) : bytes.U32(offset);

    private BoundedBytes[] ReadTable(ulong offset, ushort entrySize, ushort count, string what)
    {
        if (offset == 0 || count == 0)
        {
            return [];
        }

        // No header is under 32 bytes, and smaller entries must not let a small file claim many.
        BoundedBytes table = file.Slice(offset, Math.Max(entrySize, 32ul) * count, what);
        return [.. Enumerable.Range(0, count).Select(index => table.Slice((ulong)index * entrySize, entrySize, what))];
    }

    private ElfSection[] ReadSections()
    {
        ulong word = WordSize, sizes = 28 + (3 * word);
        BoundedBytes[] headers =
            ReadTable(Word(file, 24 + (2 * word)), file.U16(sizes + 6), file.U16(sizes + 8), "the section table");
        BoundedBytes? names = file.U16(sizes + 10) is > 0 and ushort index && index < headers.Length
            ? ContentOf(headers[index])
            : null;
        return Array.ConvertAll(headers, header => new ElfSection(
            Name: names?.NameAt(header.U32(0)) ?? "",
            Type: header.U32(4),
            Address: Word(header, 8 + word),
            Link: header.U32(8 + (4 * word)),
            Info: header.U32(12 + (4 * word)),
            ContentOf(header)));

        BoundedBytes ContentOf(BoundedBytes header) => header.U32(4) is ElfSection.NullType or ElfSection.NoBitsType
            ? file.Slice(0, 0, "a section")
            : file.Slice(Word(header, 8 + (2 * word)), Word(header, 8 + (3 * word)), "a section");
    }

    private ElfSegment[] ReadSegments()
    {
        ulong word = WordSize, sizes = 28 + (3 * word);
        BoundedBytes[] headers = ReadTable(Word(file, 24 + word), file.U16(sizes + 2), file.U16(sizes + 4), "the segment table");
        if (headers.Length > MaxSegments)
        {
            throw file.Damaged($"It has {headers.Length} segments; the limit is {MaxSegments}.");
        }

        return Array.ConvertAll(headers, header => new ElfSegment(
            Type: header.U32(0),
            Flags: header.U32(Is64Bit ? 4u : 24u),
            VirtualAddress: Word(header, 2 * word),
            PhysicalAddress: Word(header, 3 * word),
            file.Slice(Word(header, 4 * word) == 0 ? 0 : Word(header, word), Word(header, 4 * word), "a segment")));
    }
}
