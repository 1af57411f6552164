using System.Globalization;

namespace PreBoot.Images;

/// <summary>One member of a newc archive.</summary>
/// <param name="Name">As stored, so perhaps with <c>./</c> in front, or <c>TRAILER!!!</c>.</param>
/// <param name="Mode">The file type and permissions.</param>
/// <param name="Offset">Of its header, in the bytes that were walked.</param>
/// <param name="DataOffset">Of its content, likewise.</param>
/// <param name="Data">Its content.</param>
internal readonly record struct CpioEntry(string Name, uint Mode, int Offset, int DataOffset, ReadOnlyMemory<byte> Data)
{
    public const uint RegularType = 0x8000;
    public const uint FolderType = 0x4000;

    public bool IsRegularFile => (Mode & 0xF000) == RegularType;

    public bool IsTrailer => Name == CpioArchive.TrailerName;
}

/// <summary>Why a walk stopped.</summary>
internal enum CpioStop
{
    /// <summary>Nothing but padding is left.</summary>
    End,

    /// <summary>What comes next is no newc header. In an initrd it is usually compressed.</summary>
    OtherData,

    /// <summary>A header has a field that is not hexadecimal.</summary>
    BadHeader,

    /// <summary>A header, name or content runs past the end.</summary>
    Truncated,

    /// <summary>There are over <see cref="Limits.Members"/> entries.</summary>
    TooManyEntries,
}

/// <summary>
/// The uncompressed newc archives at the start of an initrd, walked as the early loaders of Linux and Xen walk them.
/// </summary>
/// <param name="Entries">Every member, trailers included.</param>
/// <param name="StopOffset">Where the thing that ended the walk begins.</param>
/// <param name="Stop">What it is.</param>
internal sealed record CpioArchive(IReadOnlyList<CpioEntry> Entries, int StopOffset, CpioStop Stop)
{
    public const string TrailerName = "TRAILER!!!";
    public const int HeaderSize = 110;

    private const int MagicSize = 6, FieldSize = 8, FieldCount = 13;
    private const int ModeField = 1, FileSizeField = 6, NameSizeField = 11;

    public static bool StartsWithMagic(ReadOnlySpan<byte> bytes) => bytes.StartsWith("070701"u8) || bytes.StartsWith("070702"u8);

    /// <summary>Goes on past trailers and padding, up to the first thing that is not a header.</summary>
    public static CpioArchive Walk(ReadOnlyMemory<byte> bytes)
    {
        ReadOnlySpan<byte> span = bytes.Span;
        Span<uint> fields = stackalloc uint[FieldCount];
        List<CpioEntry> entries = [];
        for (int offset = SkipPadding(span, 0); offset < span.Length;)
        {
            CpioStop? stop = !StartsWithMagic(span[offset..]) ? CpioStop.OtherData
                : span.Length - offset < HeaderSize ? CpioStop.Truncated
                : !TryReadFields(span[offset..], fields) ? CpioStop.BadHeader
                : entries.Count == Limits.Members ? CpioStop.TooManyEntries
                : null;
            long data = (offset + HeaderSize + (long)fields[NameSizeField]).AlignUp(4);
            long next = (data + fields[FileSizeField]).AlignUp(4);
            if (stop is not null || next > span.Length)
            {
                return new(entries, offset, stop ?? CpioStop.Truncated);
            }

            string name = BoundedBytes.NameIn(span.Slice(offset + HeaderSize, (int)fields[NameSizeField]));
            entries.Add(new(name, fields[ModeField], offset, (int)data, bytes.Slice((int)data, (int)fields[FileSizeField])));
            offset = SkipPadding(span, (int)next);
        }

        return new(entries, span.Length, CpioStop.End);
    }

    // Headers are 4-aligned, so the kernel looks at the first of every four bytes only.
    private static int SkipPadding(ReadOnlySpan<byte> bytes, int offset)
    {
        while (offset < bytes.Length && bytes[offset] == 0)
        {
            offset += 4;
        }

        return offset;
    }

    private static bool TryReadFields(ReadOnlySpan<byte> header, Span<uint> fields)
    {
        for (int index = 0; index < fields.Length; index++)
        {
            // TryParse would overlook trailing NULs.
            ReadOnlySpan<byte> digits = header.Slice(MagicSize + (index * FieldSize), FieldSize);
            if (digits[^1] == 0
                || !uint.TryParse(digits, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out fields[index]))
            {
                return false;
            }
        }

        return true;
    }
}
