using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A whole PE32, PE32+ or TE file, which can be laid out in memory as a loader would.</summary>
internal sealed class PeImage
{
    /// <summary>In memory. A PEI module has some tens of KiB, and the largest drivers a few MiB.</summary>
    public const int MaxImageSize = 64 << 20;

    /// <summary>The limit of Windows' loader. Firmware images have three or four.</summary>
    private const int MaxSections = 96;

    private readonly BoundedBytes file;

    private PeImage(BoundedBytes file, PeHeaders headers)
    {
        this.file = file;
        Headers = headers;
        DebugPath = PeDebugEntry.FindPath(headers, file.Span, headers.FileOffsetOf);
    }

    public PeHeaders Headers { get; }

    public ReadOnlyMemory<byte> Bytes => file.Memory;

    /// <summary>The file that it was made from, on the machine that built it. Release builds may have none.</summary>
    public string? DebugPath { get; }

    public string? ModuleName => DebugPath is null ? null : ModuleNameOf(DebugPath);

    /// <summary>False if its relocations were stripped, so that it runs only at its base.</summary>
    public bool CanRelocate => !Headers.RelocationsAreStripped;

    /// <exception cref="PreBootException">It is damaged, or over a limit.</exception>
    public static PeImage Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin)
    {
        var headers = PeHeaders.Parse(bytes, origin);
        var file = new BoundedBytes(bytes, origin, headers.Format == PeFormat.Te ? "TE image" : "PE file");
        CheckLayout(file, headers);
        return new(file, headers);
    }

    /// <summary>The last part of a path of any system, without its extension.</summary>
    public static string ModuleNameOf(string debugPath) =>
        Path.GetFileNameWithoutExtension(debugPath[(debugPath.AsSpan().LastIndexOfAny('/', '\\') + 1)..]);

    /// <summary>The image as it lies in memory from its base on, relocated to run with its base at an address.</summary>
    /// <exception cref="PreBootException">Its relocations are damaged, or are needed and were stripped.</exception>
    public byte[] LayOut(ulong address)
    {
        byte[] image = new byte[Headers.ImageSize];
        Span<byte> headers = image.AsSpan(Headers.Shift, Headers.Size);
        file.Span[..Headers.Size].CopyTo(headers);
        foreach (PeSection section in Headers.Sections)
        {
            ContentOf(file, section).Span.CopyTo(image.AsSpan((int)section.Address));
        }

        if (address == Headers.ImageBase)
        {
            return image;
        }

        if (!CanRelocate)
        {
            throw file.Damaged($"Its relocations were stripped, so it runs only at {Hex.Number(Headers.ImageBase)}.");
        }

        PeRelocations.Apply(RelocationTable(), image, address - Headers.ImageBase);
        if (Headers.Format == PeFormat.Pe32)
        {
            Dwords.Write(headers, Headers.ImageBaseOffset, (uint)address);
        }
        else
        {
            BinaryPrimitives.WriteUInt64LittleEndian(headers[Headers.ImageBaseOffset..], address);
        }

        return image;
    }

    private static BoundedBytes ContentOf(BoundedBytes file, PeSection section) =>
        file.Slice((ulong)section.FileOffset, section.FileSize, $"section {section.Name}");

    private static void CheckLayout(BoundedBytes file, PeHeaders headers)
    {
        long size = Math.Max(headers.ImageSize, file.Length);
        if (size > MaxImageSize)
        {
            throw file.Damaged($"It takes {ByteSize.Format(size)}; the limit is {ByteSize.Format(MaxImageSize)}.");
        }

        if (headers.Sections.Count > MaxSections)
        {
            throw file.Damaged($"It has {headers.Sections.Count} sections; the limit is {MaxSections}.");
        }

        if (headers.Shift + headers.Size > headers.ImageSize || headers.EntryPoint >= headers.ImageSize)
        {
            throw file.Damaged($"Its headers or its entry point lie outside its {headers.ImageSize} bytes of memory.");
        }

        foreach (PeSection section in headers.Sections)
        {
            ContentOf(file, section);
            if ((long)section.Address + section.FileSize > headers.ImageSize)
            {
                throw file.Damaged($"Section {section.Name} lies outside its {headers.ImageSize} bytes of memory.");
            }
        }
    }

    private BoundedBytes RelocationTable()
    {
        PeDirectory table = Headers.Relocations;
        if (table.Size == 0)
        {
            return file.Slice(0, 0, "relocations");
        }

        long offset = Headers.FileOffsetOf(table.Address) ?? throw file.Damaged("No section holds its relocations.");
        return file.Slice((ulong)offset, table.Size, "relocations");
    }
}
