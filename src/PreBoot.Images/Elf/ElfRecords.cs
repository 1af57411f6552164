namespace PreBoot.Images;

/// <summary>A section. The origin of its content holds its offset in the file.</summary>
internal sealed record ElfSection(string Name, uint Type, ulong Address, uint Link, uint Info, BoundedBytes Content)
{
    public const uint NullType = 0;
    public const uint SymbolTableType = 2;
    public const uint RelaType = 4;
    public const uint NoBitsType = 8;
    public const uint RelType = 9;
}

/// <summary>A program header, with the part of the segment that is in the file.</summary>
internal sealed record ElfSegment(uint Type, uint Flags, ulong VirtualAddress, ulong PhysicalAddress, BoundedBytes Content)
{
    public bool IsLoaded => Type == 1;

    public bool IsExecutable => (Flags & 1) != 0;
}

/// <summary>A symbol. Its value is an offset into its section in a relocatable file, and otherwise an address.</summary>
internal readonly record struct ElfSymbol(string Name, ulong Value, ushort SectionIndex)
{
    public bool IsDefined => SectionIndex != 0;
}
