using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The symbols in a linker's map, in the forms that EDK II's tool chains write. Lines of no known form are skipped.
/// </summary>
internal static class LinkerMap
{
    private const string MicrosoftBase = "Preferred load address is";

    /// <summary>What GCC puts between <c>.text.</c> and a function's name, to group code by how often it runs.</summary>
    private static readonly string[] GnuGroups = ["unlikely.", "startup.", "hot.", "exit."];

    private static readonly string[] GnuLoadedSections = [".text", ".entry", ".rodata", ".data", ".bss", "COMMON"];

    /// <param name="text">The map.</param>
    /// <param name="isIa32">Whether it is of IA32 code, where COFF puts an underscore before every name.</param>
    public static IEnumerable<CodeSymbol> Read(string text, bool isIa32)
    {
        string[] lines = text.Split('\n');
        if (Array.Find(lines, line => line.Contains(MicrosoftBase, StringComparison.OrdinalIgnoreCase)) is { } baseLine)
        {
            return Undecorate(ReadMicrosoft(lines, Hex.Parse(WordsOf(baseLine)[^1]) ?? 0), isIa32);
        }

        return lines.Select(WordsOf).FirstOrDefault(words => words is [.., "Align", "Out", "In", "Symbol"]) switch
        {
            ["Address", ..] => Undecorate(ReadLld(lines, numbers: 3), isIa32),
            ["VMA", ..] => ReadLld(lines, numbers: 4),
            _ => ReadGnu(lines),
        };
    }

    /// <summary>link.exe, and lld-link with /map: <c>0001:00000040  _Name  00010280 f  Library:File.obj</c>.</summary>
    private static IEnumerable<CodeSymbol> ReadMicrosoft(string[] lines, ulong imageBase)
    {
        foreach (string[] words in lines.Select(WordsOf))
        {
            // Section 0 holds constants.
            if (words is [[_, _, _, _, ':', ..] place, string name, string number, _, ..]
                && Hex.Parse(place.AsSpan(0, 4)) > 0 && Hex.Parse(number) - imageBase is <= uint.MaxValue and ulong address)
            {
                yield return new(name, (uint)address);
            }
        }
    }

    /// <summary>
    /// lld-link with /lldmap, and ld.lld: an address first, and last a size and an alignment. Then comes an input section such as
    /// <c>File.obj:(.text)</c>, or one of its symbols.
    /// </summary>
    private static IEnumerable<CodeSymbol> ReadLld(string[] lines, int numbers)
    {
        InputSection section = default;
        foreach (string[] words in lines.Select(WordsOf).Where(words => words.Length > numbers))
        {
            if (Hex.ParseDword(words[0]) is not { } address || Hex.ParseDword(words[numbers - 2]) is not { } size)
            {
                continue;
            }

            if (words[^1].Contains(":(", StringComparison.Ordinal))
            {
                section = words[^1].Contains(":(.debug", StringComparison.Ordinal) ? default : new(address, size);
            }
            else if (words.Length == numbers + 1 && section.SymbolAt(words[^1], address) is { } symbol)
            {
                yield return symbol;
            }
        }
    }

    /// <summary>
    /// GNU ld: an input section's name, address and size, wrapped if the name is long, and then its global symbols. A static
    /// function shows only in the name of the section that -ffunction-sections gave it. The headings may be translated.
    /// </summary>
    private static IEnumerable<CodeSymbol> ReadGnu(string[] lines)
    {
        InputSection section = default;
        string[] wrapped = [];
        foreach (string[] line in lines.Select(WordsOf).Where(words => words.Length > 0))
        {
            string[] words = line is [['0', 'x', ..], ['0', 'x', ..], ..] ? [.. wrapped, .. line] : line;
            wrapped = line.Length == 1 ? line : [];
            if (words is [string name, ['0', 'x', ..] start, ['0', 'x', ..] size, ..])
            {
                // Sections that were discarded are listed at address 0.
                uint address = Hex.ParseDword(start) ?? 0;
                bool isLoaded = address != 0
                    && GnuLoadedSections.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal));
                section = isLoaded ? new(address, Hex.ParseDword(size) ?? 0) : default;
                if (FunctionOf(name) is { } function && section.SymbolAt(function, address) is { } symbol)
                {
                    yield return symbol;
                }
            }
            else if (words is [['0', 'x', ..] number, string global]
                && section.SymbolAt(global, Hex.ParseDword(number) ?? 0) is { } symbol)
            {
                yield return symbol;
            }
        }
    }

    private static string? FunctionOf(string section)
    {
        const string Prefix = ".text.";
        if (!section.StartsWith(Prefix, StringComparison.Ordinal))
        {
            return null;
        }

        string name = section[Prefix.Length..];
        return Array.Find(GnuGroups, group => name.StartsWith(group, StringComparison.Ordinal)) is { } found
            ? name[found.Length..]
            : name;
    }

    /// <summary><c>_Name</c> for cdecl, and <c>_Name@8</c> for stdcall.</summary>
    private static IEnumerable<CodeSymbol> Undecorate(IEnumerable<CodeSymbol> symbols, bool isIa32) => symbols.Select(
        symbol => isIa32 && symbol.Name is ['_', .. string name] ? symbol with { Name = name.Split('@')[0] } : symbol);

    private static string[] WordsOf(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    /// <summary>
    /// What one object file added. No symbol reaches beyond it, since the next may begin with an unlisted function.
    /// </summary>
    private readonly record struct InputSection(uint Address, uint Size)
    {
        public CodeSymbol? SymbolAt(string name, uint address) =>
            address >= Address && address - Address < Size ? new(name, address, Size - (address - Address)) : null;
    }
}
