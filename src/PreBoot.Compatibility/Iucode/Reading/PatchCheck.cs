using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// Judges the patch at an offset as <c>iucode_tool</c> does, and in its words. The rules are not a processor's: they ignore the
/// loader revision, and have opinions on sizes and dates.
/// </summary>
internal readonly ref struct PatchCheck
{
    /// <summary>No patch is looked for in fewer bytes than this.</summary>
    public const int MinSize = 1024;

    public const string InvalidData = "invalid microcode data";
    public const string UnknownFormat = "unknown microcode format";

    private readonly ByteWindow input;
    private readonly int offset;

    /// <param name="input">It must have a header's worth of bytes at the offset.</param>
    /// <param name="offset">Where the patch begins.</param>
    /// <param name="header">Room for the header, which must outlast the window's moves.</param>
    public PatchCheck(ByteWindow input, int offset, Span<byte> header)
    {
        (this.input, this.offset) = (input, offset);
        input.From(offset, IntelHeader.Size)[..IntelHeader.Size].CopyTo(header);
        Header = new IntelHeader(header);
    }

    public IntelHeader Header { get; }

    /// <summary>Whether <see cref="FindDefect"/> could find none, judged without computing a checksum.</summary>
    public bool IsPlausible => Left >= MinSize && HasSoundSizes && Header.Date.Packed != 0 && HasSoundTableSize();

    /// <summary>What <c>--strict-checks</c> adds.</summary>
    public bool IsConventional =>
        Header.TotalSize % MinSize == 0 && Header.Revision != 0 && Header.Date.Packed is var date && IsDecimal(date)
        && (date & 0xFFFF) >= 0x1995 && (date >> 24) is >= 1 and <= 0x12 && ((date >> 16) & 0xFF) is >= 1 and <= 0x31;

    private int Left => input.Length - offset;

    private int TableOffset => IntelHeader.Size + (int)Header.DataSize;

    private int TableSize => (int)Header.TotalSize - TableOffset;

    private bool HasSoundSizes =>
        Header.DataSize >= IntelHeader.Size && (Header.DataSize | Header.TotalSize) % 4 == 0
        && IntelHeader.Size + (long)Header.DataSize <= Header.TotalSize && Header.TotalSize <= Left;

    /// <summary>Whether all eight digits are binary-coded decimal.</summary>
    public static bool IsDecimal(uint digits) => digits == 0 || ((digits & 0xF) <= 9 && IsDecimal(digits >> 4));

    /// <summary>The first thing that is wrong with the patch, or null.</summary>
    public string? FindDefect(bool isStrict) =>
        Left < MinSize ? InvalidData
        : Header.Version != 1 ? UnknownFormat
        : !HasSoundSizes || (isStrict && Header.TotalSize % MinSize != 0) ? InvalidData
        : input.Sum(offset, TableOffset) != 0 ? "incorrect microcode checksum"
        : !HasSoundTableSize() ? "bad extended signature table"
        : input.Sum(offset + TableOffset, TableSize) != 0 ? "incorrect extended signature table checksum"
        : !HasSoundEntries() ? "incorrect extended signature checksum"
        : Header.Date.Packed == 0 || (isStrict && !IsConventional) ? InvalidData
        : null;

    /// <summary>
    /// The header's signature and then every extended one, even those that repeat it. The patch must have no defect.
    /// </summary>
    public PatchTarget[] ReadTargets()
    {
        var targets = new PatchTarget[1 + CountEntries()];
        targets[0] = Header.Target;
        for (int index = 1; index < targets.Length; index++)
        {
            ReadOnlySpan<byte> entry = Entry(index - 1);
            targets[index] = new(new(Dwords.Read(entry, 0)), Dwords.Read(entry, 4));
        }

        return targets;
    }

    private int CountEntries() => Math.Max(TableSize - IntelHeader.ExtendedHeaderSize, 0) / IntelHeader.ExtendedEntrySize;

    private ReadOnlySpan<byte> Entry(int index) => input.From(
        offset + TableOffset + IntelHeader.ExtendedHeaderSize + (index * IntelHeader.ExtendedEntrySize),
        IntelHeader.ExtendedEntrySize)[..IntelHeader.ExtendedEntrySize];

    private bool HasSoundTableSize()
    {
        if (TableSize == 0)
        {
            return true;
        }

        Span<byte> count = stackalloc byte[sizeof(uint)];
        input.Peek(offset + TableOffset, count);
        return TableSize == IntelHeader.ExtendedHeaderSize + ((long)Dwords.Read(count, 0) * IntelHeader.ExtendedEntrySize);
    }

    private bool HasSoundEntries()
    {
        for (int index = 0; index < CountEntries(); index++)
        {
            if (Dwords.Sum(Entry(index)) != Header.Target.Signature.Value + Header.Target.PlatformMask + Header.Checksum)
            {
                return false;
            }
        }

        return true;
    }
}
