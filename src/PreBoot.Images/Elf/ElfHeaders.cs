namespace PreBoot.Images;

// The fields are those of the System V ABI, chapters 4 and 5. Their offsets depend on the size of an address, the word.

/// <summary>Elf32_Ehdr or Elf64_Ehdr.</summary>
internal readonly struct ElfFileHeader(BoundedBytes bytes)
{
    private const byte Class64 = 2;

    public uint WordSize => bytes.U8(4) == Class64 ? 8u : 4u;

    public ushort Type => bytes.U16(16);

    public ushort Machine => bytes.U16(18);

    public ElfTable Segments => new(Word(1), EntrySize: Half(1), Count: Half(2));

    public ElfTable Sections => new(Word(2), EntrySize: Half(3), Count: Half(4));

    public ushort SectionNamesIndex => Half(5);

    // e_entry, e_phoff and e_shoff are words. Then comes e_flags, and the rest are 16 bits each.
    private ulong Word(uint index) => ElfImage.Word(bytes, 24 + (index * WordSize), WordSize);

    private ushort Half(uint index) => bytes.U16(28 + (3 * WordSize) + (2 * index));
}

internal readonly record struct ElfTable(ulong Offset, ushort EntrySize, ushort Count);

/// <summary>Elf32_Shdr or Elf64_Shdr.</summary>
internal readonly struct ElfSectionHeader(BoundedBytes bytes, uint word)
{
    public uint NameOffset => bytes.U32(0);

    public uint Type => bytes.U32(4);

    public ulong Address => ElfImage.Word(bytes, 8 + word, word);

    public ulong FileOffset => ElfImage.Word(bytes, 8 + (2 * word), word);

    public ulong Size => ElfImage.Word(bytes, 8 + (3 * word), word);

    public uint Link => bytes.U32(8 + (4 * word));

    public uint Info => bytes.U32(12 + (4 * word));
}

/// <summary>Elf32_Phdr or Elf64_Phdr.</summary>
internal readonly struct ElfProgramHeader(BoundedBytes bytes, uint word)
{
    public uint Type => bytes.U32(0);

    public uint Flags => bytes.U32(word == 8 ? 4u : 24u);

    public ulong FileOffset => ElfImage.Word(bytes, word, word);

    public ulong VirtualAddress => ElfImage.Word(bytes, 2 * word, word);

    public ulong PhysicalAddress => ElfImage.Word(bytes, 3 * word, word);

    public ulong FileSize => ElfImage.Word(bytes, 4 * word, word);
}
