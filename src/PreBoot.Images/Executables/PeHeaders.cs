using PreBoot.Microcode;
using static PreBoot.Images.PeLayout;

namespace PreBoot.Images;

internal enum PeFormat
{
    Pe32,
    Pe32Plus,

    /// <summary>A terse executable: a PE image whose headers were replaced by one of 40 bytes, to save flash.</summary>
    Te,
}

/// <summary>A table that the headers point at, by its address from the image's base.</summary>
internal readonly record struct PeDirectory(uint Address, uint Size);

/// <summary>
/// The headers of a PE32, PE32+ or TE image (Microsoft's PE format; PI specification, volume 1, "TE Image"). They are read from
/// the first bytes alone, so the rest may be streamed, or lie in a guest's memory.
/// </summary>
internal sealed record PeHeaders
{
    /// <summary>How much of a file's start is enough to read them. Real headers end within 4 KiB.</summary>
    public const int MaxSize = 64 << 10;

    public required PeFormat Format { get; init; }

    public string FormatName => Format == PeFormat.Pe32Plus ? "PE32+" : Format.ToString().ToUpperInvariant();

    public required PeMachine Machine { get; init; }

    public bool Is64Bit => Format == PeFormat.Te ? Machine == PeMachine.X64 : Format == PeFormat.Pe32Plus;

    /// <summary>The address that it was linked or last relocated for.</summary>
    public required ulong ImageBase { get; init; }

    /// <summary>From the image's base.</summary>
    public required uint EntryPoint { get; init; }

    /// <summary>In memory, from the image's base.</summary>
    public required uint ImageSize { get; init; }

    /// <summary>In the order of the table. Nothing has checked that the file is long enough for them.</summary>
    public required IReadOnlyList<PeSection> Sections { get; init; }

    /// <summary>How far from the image's base the headers lie in memory: 0, except in a TE image.</summary>
    public int Shift { get; init; }

    /// <summary>Their size, to the end of the section table.</summary>
    public required int Size { get; init; }

    /// <summary>Where in the headers <see cref="ImageBase"/> is, which a loader updates.</summary>
    public required int ImageBaseOffset { get; init; }

    public required PeDirectory Relocations { get; init; }

    /// <summary>Whether it runs only at <see cref="ImageBase"/>.</summary>
    public required bool RelocationsAreStripped { get; init; }

    public required PeDirectory Debug { get; init; }

    public static bool Recognizes(ReadOnlySpan<byte> start)
    {
        if (start.Length < Dos.PeHeaderPointer + sizeof(uint) || !start.StartsWith("MZ"u8))
        {
            return false;
        }

        uint header = Dwords.Read(start, Dos.PeHeaderPointer);
        return header < start.Length && start[(int)header..].StartsWith("PE\0\0"u8);
    }

    public static bool RecognizesTe(ReadOnlySpan<byte> start) => start.Length >= Te.Size && start.StartsWith("VZ"u8);

    /// <exception cref="PreBootException">They are damaged or cut short.</exception>
    public static PeHeaders Parse(ReadOnlyMemory<byte> start, PatchOrigin origin)
    {
        if (RecognizesTe(start.Span))
        {
            return ParseTe(new(start, origin, "TE image"));
        }

        var file = new BoundedBytes(start, origin, "PE file");
        return Recognizes(start.Span) ? ParsePe(file) : throw file.Damaged("It has neither a PE nor a TE signature.");
    }

    /// <summary>
    /// The path of the debug file, from an image in memory whose first byte is at the base. Null if it has none.
    /// </summary>
    public string? DebugPathInMemory(ReadOnlySpan<byte> laidOut) =>
        PeDebugEntry.FindPath(this, laidOut, address => address);

    /// <summary>Where in the file an address from the image's base is, or null if no section's content has it.</summary>
    public long? FileOffsetOf(uint address)
    {
        foreach (PeSection section in Sections)
        {
            if (address >= section.Address && address - section.Address < section.FileSize)
            {
                return section.FileOffset + (address - section.Address);
            }
        }

        return null;
    }

    private static PeHeaders ParsePe(BoundedBytes file)
    {
        uint coffOffset = file.U32(Dos.PeHeaderPointer);
        BoundedBytes coff = file.Slice(coffOffset, Coff.Size, "the COFF header");
        ulong optionalOffset = coffOffset + (ulong)Coff.Size;
        BoundedBytes optional = file.Slice(optionalOffset, coff.U16(Coff.OptionalHeaderSize), "the optional header");

        // A file that only carries sections may leave the optional header empty or zero.
        ushort magic = optional.Length >= Optional.Directories32 ? optional.U16(Optional.Magic) : default;
        if (magic is not (Optional.Pe32Magic or Optional.Pe32PlusMagic))
        {
            optional = optional with { Memory = new byte[Optional.Directories32] };
        }

        bool isPlus = magic == Optional.Pe32PlusMagic;
        ulong tableOffset = optionalOffset + coff.U16(Coff.OptionalHeaderSize);
        PeSection[] sections = ReadSections(file, tableOffset, coff.U16(Coff.SectionCount), shift: 0);
        return new()
        {
            Format = isPlus ? PeFormat.Pe32Plus : PeFormat.Pe32,
            Machine = (PeMachine)coff.U16(Coff.Machine),
            ImageBase = isPlus ? optional.U64(Optional.ImageBase64) : optional.U32(Optional.ImageBase32),
            ImageBaseOffset = (int)optionalOffset + (isPlus ? Optional.ImageBase64 : Optional.ImageBase32),
            EntryPoint = optional.U32(Optional.EntryPoint),
            ImageSize = optional.U32(Optional.ImageSize),
            Sections = sections,
            Size = (int)tableOffset + (sections.Length * PeSection.HeaderSize),
            Relocations = ReadDirectory(optional, isPlus, RelocationDirectory),
            RelocationsAreStripped = (coff.U16(Coff.Characteristics) & Coff.RelocationsStripped) != 0,
            Debug = ReadDirectory(optional, isPlus, DebugDirectory),
        };
    }

    private static PeHeaders ParseTe(BoundedBytes file)
    {
        // Addresses and file offsets are still those of the PE image, whose first bytes the TE header stands in for.
        int shift = file.U16(Te.StrippedSize) - Te.Size;
        if (shift < 0)
        {
            throw file.Damaged($"It says that only {file.U16(Te.StrippedSize)} bytes of headers were stripped.");
        }

        PeSection[] sections = ReadSections(file, Te.Size, file.U8(Te.SectionCount), shift);
        int size = Te.Size + (sections.Length * PeSection.HeaderSize);
        long end = sections.Select(section => (long)section.Address + section.MemorySize).Append(shift + size).Max();
        PeDirectory relocations = DirectoryAt(file, Te.Relocations);
        return new()
        {
            Format = PeFormat.Te,
            Machine = (PeMachine)file.U16(Te.Machine),
            ImageBase = file.U64(Te.ImageBase),
            ImageBaseOffset = Te.ImageBase,
            EntryPoint = file.U32(Te.EntryPoint),
            ImageSize = (uint)Math.Min(end, uint.MaxValue),
            Sections = sections,
            Shift = shift,
            Size = size,
            Relocations = relocations,
            // GenFw gives an image that needs no fix-ups an address with a size of 0, to tell it from a stripped one.
            RelocationsAreStripped = relocations == default,
            Debug = DirectoryAt(file, Te.Debug),
        };
    }

    private static PeSection[] ReadSections(BoundedBytes file, ulong offset, int count, int shift)
    {
        BoundedBytes table = file.Slice(offset, (ulong)count * PeSection.HeaderSize, "the section table");
        var sections = new PeSection[count];
        for (int index = 0; index < count; index++)
        {
            sections[index] = PeSection.Read(table.From((ulong)index * PeSection.HeaderSize), shift);
        }

        return sections;
    }

    private static PeDirectory ReadDirectory(BoundedBytes optional, bool isPlus, uint index)
    {
        uint first = isPlus ? Optional.Directories64 : (uint)Optional.Directories32;
        uint offset = first + (index * DirectorySize);
        bool isPresent = offset + DirectorySize <= optional.Length && index < optional.U32(first - sizeof(uint));
        return isPresent ? DirectoryAt(optional, offset) : default;
    }

    private static PeDirectory DirectoryAt(BoundedBytes header, ulong offset) =>
        new(header.U32(offset), header.U32(offset + sizeof(uint)));
}
