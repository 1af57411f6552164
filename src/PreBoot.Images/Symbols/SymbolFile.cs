using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Reads a module's function names from its <c>.debug</c> file, which is ELF, or from its linker's <c>.map</c>.
/// </summary>
internal static class SymbolFile
{
    /// <summary>A PEI module has about a thousand.</summary>
    public const int MaxSymbols = 100_000;

    public const int MaxMapSize = 16 << 20;

    /// <summary>The name that EDK II gives every module's entry point.</summary>
    private const string EntryPoint = "_ModuleEntryPoint";

    /// <summary>What a compiler appends to the name of a function that it has split or specialised.</summary>
    private static readonly string[] CloneMarks = ["isra", "part", "constprop", "cold", "lto_priv", "llvm", "localalias"];

    /// <summary>The names for an image. Null if the file is of another build, or has none.</summary>
    /// <exception cref="PreBootException">It is damaged, or over a limit.</exception>
    public static SymbolTable? Read(ReadOnlyMemory<byte> file, string source, PeHeaders image)
    {
        CodeSymbol[] listed = [.. ReadAll(file, source, image).Take(MaxSymbols + 1)];
        if (listed.Length > MaxSymbols)
        {
            throw new PreBootException(FileFindings.OverLimit(source, $"more than {MaxSymbols} symbols"));
        }

        var table = new SymbolTable(listed.Select(symbol => Place(symbol, image)).OfType<CodeSymbol>());

        // Wrong names are worse than none. Almost any change to a module moves its entry point.
        bool belongs = table.AddressOf(EntryPoint) is { } address
            ? address == image.EntryPoint
            : table.Find(image.EntryPoint) is { Offset: 0 };
        return belongs ? table : null;
    }

    private static IEnumerable<CodeSymbol> ReadAll(ReadOnlyMemory<byte> file, string source, PeHeaders image)
    {
        if (!ElfImage.Recognizes(file.Span))
        {
            return file.Length <= MaxMapSize
                ? LinkerMap.Read(TextFile.Decode(file.Span, source), image.Machine == PeMachine.Ia32)
                : throw new PreBootException(FileFindings.TooLarge(source, "in a linker's map", MaxMapSize));
        }

        // EDK II's linker script leaves room for the PE headers, so an ELF address is one from the image's base.
        var elf = new ElfImage(file, source);
        return elf.Symbols
            .Select(symbol => IsLoaded(symbol) ? new(symbol.Name, (uint)symbol.Value) : new CodeSymbol("", 0));

        bool IsLoaded(ElfSymbol symbol) => symbol.Value <= uint.MaxValue
            && symbol.SectionIndex < elf.Sections.Count && elf.Sections[symbol.SectionIndex].Address != 0;
    }

    /// <summary>
    /// Gives a symbol its name in the source, and ends it with its section. Null for a label inside a function.
    /// </summary>
    private static CodeSymbol? Place(CodeSymbol symbol, PeHeaders image)
    {
        string[] parts = symbol.Name.Split('.');
        bool isLabel = parts[0] is "" or ['@' or '$' or '?', ..] || (parts.Length > 1 && !CloneMarks.Contains(parts[1]));
        foreach (PeSection section in isLabel ? [] : image.Sections)
        {
            if (symbol.Address >= section.Address && symbol.Address - section.Address < section.MemorySize)
            {
                uint room = section.MemorySize - (symbol.Address - section.Address);
                return new(parts[0], symbol.Address, Math.Min(symbol.Size ?? room, room));
            }
        }

        return null;
    }
}
