using System.Text;
using LibObjectFile.Elf;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One file of Linux's built-in firmware. The origin of its content holds its offset in the ELF file.</summary>
internal sealed record BuiltinFile(string Name, BoundedBytes Content);

/// <summary>Linux's table of built-in firmware: records of a name pointer, a data pointer and a size.</summary>
internal static class BuiltinFirmware
{
    public const string SectionName = ".builtin_fw";

    private const int MaxFiles = 10_000;
    private const uint RelativeRelocation = 8;

    /// <summary>
    /// An object with the table, and the names and aligned contents in .rodata. Files of equal content share it.
    /// </summary>
    public static byte[] BuildObject(IReadOnlyList<NamedFile> files, bool is32Bit = false)
    {
        var builder = new ObjectBuilder(is32Bit);
        MemoryStream data = new(), table = new();
        Dictionary<string, (long Offset, long Size)> stored = [];
        List<(long At, long Offset)> pointers = [];
        foreach (NamedFile file in files)
        {
            AddPointer(data.Length);
            data.Write(Encoding.UTF8.GetBytes($"{file.Name}\0"));

            string key = string.Join(',', file.Patches.Select(patch => patch.Sha256));
            if (!stored.TryGetValue(key, out (long Offset, long Size) content))
            {
                long offset = data.Position = data.Length.AlignUp(Alignment.OfPatch);
                Bundle.Write(data, file.Patches);
                stored[key] = content = (offset, data.Length - offset);
            }

            AddPointer(content.Offset);
            AddWord(content.Size);
        }

        // Writable, as a compiler makes pointers for position-independent code. The kernel's linker script makes it read-only.
        ElfStreamSection holder =
            builder.AddSection(SectionName, table, builder.WordSize, ElfSectionFlags.Alloc | ElfSectionFlags.Write);
        builder.AddPointers(holder, builder.AddSection(".rodata", data, Alignment.OfPatch), pointers);
        return builder.Build();

        void AddPointer(long offset)
        {
            pointers.Add((table.Length, offset));
            AddWord(is32Bit ? offset : 0);
        }

        void AddWord(long value) => table.Write(BitConverter.GetBytes(value), 0, builder.WordSize);
    }

    /// <summary>Reads the table of an object or a linked kernel, in its order. Empty if there is none.</summary>
    /// <exception cref="PreBootException">The table is damaged.</exception>
    public static IReadOnlyList<BuiltinFile> Read(ElfImage elf)
    {
        if (elf.FindSection(SectionName) is not { Content.Length: > 0 } table)
        {
            return [];
        }

        ulong word = elf.WordSize, recordSize = 3 * word, length = (ulong)table.Content.Length;
        if (length % recordSize != 0 || length / recordSize > MaxFiles)
        {
            throw table.Content.Damaged($"{SectionName} ({length} bytes) is not up to {MaxFiles} records of {recordSize} bytes.");
        }

        Dictionary<ulong, BoundedBytes> relocated = Relocate(elf, table);
        List<BuiltinFile> files = [];
        for (ulong record = 0; record < length; record += recordSize)
        {
            ulong size = elf.Word(table.Content, record + (2 * word));
            BoundedBytes data = size == 0 ? table.Content : Follow(record + word);
            files.Add(new(Follow(record).NameAt(0), data.Slice(0, size, "built-in firmware")));
        }

        return files;

        BoundedBytes Follow(ulong pointer) =>
            relocated.TryGetValue(pointer, out BoundedBytes target) ? target : elf.LoadedAt(elf.Word(table.Content, pointer));
    }

    /// <summary>
    /// Where the pointers lead that a linker or a program loader has yet to fill in, by their offset in the table.
    /// </summary>
    private static Dictionary<ulong, BoundedBytes> Relocate(ElfImage elf, ElfSection table)
    {
        Dictionary<ulong, BoundedBytes> targets = [];
        ulong word = elf.WordSize;
        if (elf.Sections.FirstOrDefault(Applies) is not { } relocations)
        {
            return targets;
        }

        bool hasAddend = relocations.Type == ElfSection.RelaType;
        for (ulong entry = 0; entry < (ulong)relocations.Content.Length; entry += (hasAddend ? 3u : 2u) * word)
        {
            ulong offset = elf.Word(relocations.Content, entry) - table.Address;
            if (offset >= (ulong)table.Content.Length || targets.ContainsKey(offset))
            {
                continue;
            }

            ulong info = elf.Word(relocations.Content, entry + word);
            ulong addend = hasAddend ? elf.Word(relocations.Content, entry + (2 * word)) : elf.Word(table.Content, offset);
            if (elf.IsRelocatable)
            {
                ElfSymbol symbol = elf.SymbolAt(elf.SectionAt(relocations.Link), (uint)(info >> (elf.Is64Bit ? 32 : 8)));
                targets[offset] = elf.SectionAt(symbol.SectionIndex).Content.From(symbol.Value + addend);
            }
            else if (info == RelativeRelocation)
            {
                targets[offset] = elf.LoadedAt(addend);
            }
        }

        return targets;

        bool Applies(ElfSection section) => section.Type is ElfSection.RelaType or ElfSection.RelType
            && (elf.IsRelocatable ? elf.SectionAt(section.Info) == table : section.Name is ".rela.dyn" or ".rel.dyn");
    }
}
