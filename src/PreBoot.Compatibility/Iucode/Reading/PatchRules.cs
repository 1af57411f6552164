using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// What <c>iucode_tool</c> accepts as a patch, and its words for what it does not. The rules are not a processor's: they
/// ignore the loader revision, and have opinions on sizes and dates.
/// </summary>
internal static class PatchRules
{
    /// <summary>No patch is looked for in fewer bytes than this.</summary>
    public const int MinSize = 1024;

    public const string InvalidData = "invalid microcode data";
    public const string UnknownFormat = "unknown microcode format";

    /// <summary>The first thing that is wrong with the patch at the start of the bytes, or null.</summary>
    public static string? FindDefect(ReadOnlySpan<byte> bytes, bool isStrict)
    {
        if (bytes.Length >= MinSize && !bytes.StartsWith(IntelHeader.VersionOne))
        {
            return UnknownFormat;
        }

        if (!HasSoundSizes(bytes))
        {
            return InvalidData;
        }

        var header = new IntelHeader(bytes);
        int tableOffset = IntelHeader.Size + (int)header.DataSize;
        return isStrict && header.TotalSize % MinSize != 0 ? InvalidData
            : Dwords.Sum(bytes[..tableOffset]) != 0 ? "incorrect microcode checksum"
            : FindTableDefect(header, bytes[tableOffset..(int)header.TotalSize]) is { } defect ? defect
            : header.Date.Packed == 0 || (isStrict && !IsConventional(header)) ? InvalidData
            : null;
    }

    /// <summary>Whether <see cref="FindDefect"/> could accept the bytes, judged without computing a checksum.</summary>
    public static bool IsPlausible(ReadOnlySpan<byte> bytes) =>
        HasSoundSizes(bytes) && new IntelHeader(bytes) is { Date.Packed: not 0 } header
        && HasSoundLength(bytes[(IntelHeader.Size + (int)header.DataSize)..(int)header.TotalSize]);

    /// <summary>What <c>--strict-checks</c> adds.</summary>
    public static bool IsConventional(IntelHeader header) =>
        header.TotalSize % MinSize == 0 && header.Revision != 0 && header.Date.Packed is var date && IsDecimal(date)
        && (date & 0xFFFF) >= 0x1995 && (date >> 24) is >= 1 and <= 0x12 && ((date >> 16) & 0xFF) is >= 1 and <= 0x31;

    /// <summary>Whether all eight digits are binary-coded decimal.</summary>
    public static bool IsDecimal(uint digits) => digits == 0 || ((digits & 0xF) <= 9 && IsDecimal(digits >> 4));

    public static ReadOnlySpan<byte> EntriesOf(ReadOnlySpan<byte> table) => table.IsEmpty ? [] : table[IntelHeader.ExtendedHeaderSize..];

    private static bool HasSoundSizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= MinSize && new IntelHeader(bytes) is { DataSize: >= IntelHeader.Size } header
        && (header.DataSize | header.TotalSize) % 4 == 0
        && IntelHeader.Size + (long)header.DataSize <= header.TotalSize && header.TotalSize <= bytes.Length;

    private static bool HasSoundLength(ReadOnlySpan<byte> table) =>
        table.IsEmpty || table.Length == IntelHeader.ExtendedHeaderSize + ((long)Dwords.Read(table, 0) * IntelHeader.ExtendedEntrySize);

    private static string? FindTableDefect(IntelHeader header, ReadOnlySpan<byte> table)
    {
        if (!HasSoundLength(table))
        {
            return "bad extended signature table";
        }

        if (Dwords.Sum(table) != 0)
        {
            return "incorrect extended signature table checksum";
        }

        uint expected = header.Target.Signature.Value + header.Target.PlatformMask + header.Checksum;
        for (ReadOnlySpan<byte> entries = EntriesOf(table); !entries.IsEmpty; entries = entries[IntelHeader.ExtendedEntrySize..])
        {
            if (Dwords.Sum(entries[..IntelHeader.ExtendedEntrySize]) != expected)
            {
                return "incorrect extended signature checksum";
            }
        }

        return null;
    }
}
