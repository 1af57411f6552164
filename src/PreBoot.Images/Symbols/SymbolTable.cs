namespace PreBoot.Images;

/// <summary>A function, or a label of assembly code.</summary>
/// <param name="Name">As in the source.</param>
/// <param name="Address">From the image's base.</param>
/// <param name="Size">Null if the file does not say. It then reaches to the next symbol.</param>
internal readonly record struct CodeSymbol(string Name, uint Address, uint? Size = null);

/// <summary>The names of a module's functions.</summary>
internal sealed class SymbolTable
{
    private readonly CodeSymbol[] symbols;
    private readonly uint[] addresses;

    /// <param name="symbols">Of several at one address, the first names it.</param>
    public SymbolTable(IEnumerable<CodeSymbol> symbols)
    {
        All = [.. symbols];
        this.symbols = [.. All.DistinctBy(symbol => symbol.Address).OrderBy(symbol => symbol.Address)];
        addresses = [.. this.symbols.Select(symbol => symbol.Address)];
    }

    public static SymbolTable Empty { get; } = new([]);

    public IReadOnlyList<CodeSymbol> All { get; }

    public bool IsEmpty => symbols.Length == 0;

    /// <summary>The function that holds an address from the image's base, and how far into it that is.</summary>
    public (string Name, uint Offset)? Find(uint rva)
    {
        int found = Array.BinarySearch(addresses, rva);
        int index = found >= 0 ? found : ~found - 1;
        if (index < 0)
        {
            return null;
        }

        CodeSymbol symbol = symbols[index];
        uint offset = rva - symbol.Address;
        return offset >= symbol.Size ? null : (symbol.Name, offset);
    }

    public uint? AddressOf(string name) =>
        All.Where(symbol => symbol.Name == name).Select(symbol => (uint?)symbol.Address).FirstOrDefault();
}
