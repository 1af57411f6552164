using LibObjectFile.Elf;
using Symbol = LibObjectFile.Elf.ElfSymbol;

namespace PreBoot.Images;

/// <summary>A relocatable x86 object that holds only data.</summary>
internal sealed class ObjectBuilder
{
    private readonly ElfFile file;
    private readonly ElfSymbolTable symbols;

    public ObjectBuilder(bool is32Bit)
    {
        file = new(is32Bit ? ElfArch.I386 : ElfArch.X86_64) { FileType = ElfFileType.Relocatable };
        WordSize = is32Bit ? 4 : 8;
        symbols = new(isDynamic: false) { FileAlignment = (uint)WordSize, VirtualAddressAlignment = (ulong)WordSize };
    }

    public int WordSize { get; }

    public ElfStreamSection AddSection(
        string name, MemoryStream content, int alignment, ElfSectionFlags flags = ElfSectionFlags.Alloc) =>
        file.Add(new ElfStreamSection(ElfSectionType.ProgBits, content)
        {
            Name = name,
            Flags = flags,
            FileAlignment = (uint)alignment,
            VirtualAddressAlignment = (ulong)alignment,
        });

    public void AddGlobal(string name, ElfStreamSection section, long offset) =>
        symbols.Entries.Add(
            new Symbol { Name = name, Bind = ElfSymbolBind.Global, SectionLink = section, Value = (ulong)offset });

    /// <summary>Has the linker make pointers of words in one section, each of which holds an offset into another.</summary>
    /// <remarks>Local symbols come first in a table, so this must come before any <see cref="AddGlobal"/>.</remarks>
    public void AddPointers(ElfStreamSection holder, ElfStreamSection target, IEnumerable<(long At, long Offset)> pointers)
    {
        uint symbol = (uint)symbols.Entries.Count;
        symbols.Entries.Add(new Symbol { Bind = ElfSymbolBind.Local, Type = ElfSymbolType.Section, SectionLink = target });

        // i386 keeps the addend in the word itself, and x86-64 in the relocation.
        bool hasAddends = WordSize == 8;
        ElfRelocationTable table = file.Add(new ElfRelocationTable(hasAddends)
        {
            Name = (hasAddends ? ".rela" : ".rel") + holder.Name.Value,
            Flags = ElfSectionFlags.InfoLink,
            Link = symbols,
            Info = holder,
            FileAlignment = (uint)WordSize,
            VirtualAddressAlignment = (ulong)WordSize,
        });
        ElfRelocationType type = hasAddends ? ElfRelocationType.R_X86_64_64 : ElfRelocationType.R_386_32;
        foreach ((long at, long offset) in pointers)
        {
            table.Entries.Add(new((ulong)at, type, symbol, hasAddends ? offset : 0));
        }
    }

    public byte[] Build()
    {
        // Without this section, GNU ld warns and makes the program's stack executable.
        AddSection(".note.GNU-stack", new MemoryStream(), alignment: 1, ElfSectionFlags.None);
        file.Add(symbols);
        symbols.Link = file.Add(new ElfStringTable());
        file.Add(new ElfSectionHeaderStringTable());
        file.Add(new ElfSectionHeaderTable { FileAlignment = (uint)WordSize });

        using var stream = new MemoryStream();
        file.Write(stream);
        return stream.ToArray();
    }
}
