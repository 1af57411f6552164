using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A little-endian ELF file of either class. Nothing in it is trusted, and nothing is copied.</summary>
/// <remarks>
/// Every member throws <see cref="PreBootException"/> on meeting damage. docs/architecture.md says why LibObjectFile, which
/// writes our ELF files, does not read them.
/// </remarks>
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

        Sections = ReadSections();
    }

    public ReadOnlyMemory<byte> Bytes => file.Memory;

    public bool Is64Bit => WordSize == 8;

    /// <summary>The size of an address: 4 or 8.</summary>
    public uint WordSize => Header.WordSize;

    public bool IsRelocatable => Header.Type == RelocatableType;

    public ushort Machine => Header.Machine;

    public IReadOnlyList<ElfSection> Sections { get; }

    public IReadOnlyList<ElfSegment> Segments => field ??= ReadSegments();

    /// <summary>The entries of the symbol table, decoded as they are asked for. None if the file is stripped.</summary>
    public IEnumerable<ElfSymbol> Symbols =>
        Sections.FirstOrDefault(section => section.Type == ElfSection.SymbolTableType) is { } table
            ? Enumerable.Range(0, table.Content.Length / (int)SymbolSize).Select(index => SymbolAt(table, (uint)index))
            : [];

    private ElfFileHeader Header => new(file);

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

    public ulong Word(BoundedBytes bytes, ulong offset) => Word(bytes, offset, WordSize);

    public static ulong Word(BoundedBytes bytes, ulong offset, uint size) => size == 8 ? bytes.U64(offset) : bytes.U32(offset);

    private IEnumerable<BoundedBytes> EntriesOf(ElfTable table, string what)
    {
        if (table.Offset == 0 || table.Count == 0)
        {
            return [];
        }

        // No header is under 32 bytes, and smaller entries must not let a small file claim many.
        BoundedBytes entries = file.Slice(table.Offset, Math.Max(table.EntrySize, 32ul) * table.Count, what);
        return Enumerable.Range(0, table.Count)
            .Select(index => entries.Slice((ulong)index * table.EntrySize, table.EntrySize, what));
    }

    private ElfSection[] ReadSections()
    {
        ElfSectionHeader[] headers =
            [.. EntriesOf(Header.Sections, "the section table").Select(entry => new ElfSectionHeader(entry, WordSize))];
        int namesIndex = Header.SectionNamesIndex;
        BoundedBytes? names = namesIndex > 0 && namesIndex < headers.Length ? ContentOf(headers[namesIndex]) : null;
        return Array.ConvertAll(headers, header => new ElfSection(
            names?.NameAt(header.NameOffset) ?? "", header.Type, header.Address, header.Link, header.Info, ContentOf(header)));

        BoundedBytes ContentOf(ElfSectionHeader header) => header.Type is ElfSection.NullType or ElfSection.NoBitsType
            ? file.Slice(0, 0, "a section")
            : file.Slice(header.FileOffset, header.Size, "a section");
    }

    private ElfSegment[] ReadSegments()
    {
        ElfProgramHeader[] headers =
            [.. EntriesOf(Header.Segments, "the segment table").Select(entry => new ElfProgramHeader(entry, WordSize))];
        if (headers.Length > MaxSegments)
        {
            throw file.Damaged($"It has {headers.Length} segments; the limit is {MaxSegments}.");
        }

        return Array.ConvertAll(headers, header => new ElfSegment(
            header.Type,
            header.Flags,
            header.VirtualAddress,
            header.PhysicalAddress,
            file.Slice(header.FileSize == 0 ? 0 : header.FileOffset, header.FileSize, "a segment")));
    }
}
