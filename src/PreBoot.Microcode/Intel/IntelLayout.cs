namespace PreBoot.Microcode;

internal enum IntelDefectKind
{
    DataChecksum,
    TableSize,
    TableChecksum,
    EntryChecksum,
}

/// <param name="Kind">Which check failed.</param>
/// <param name="Offset">Of the part that failed it, from the start of the patch.</param>
/// <param name="Value">The sum that should be 0, the table's size, or the entry's signature.</param>
internal readonly record struct IntelDefect(IntelDefectKind Kind, int Offset, uint Value);

/// <summary>
/// The parts of an Intel patch, and their checksums: see "Microcode Update Facilities" in volume 3A of Intel's manual.
/// </summary>
/// <param name="bytes">They begin with a patch whose sizes agree with each other, and hold all of it.</param>
internal readonly ref struct IntelLayout(ReadOnlySpan<byte> bytes)
{
    private const int EntrySignatureOffset = 0;
    private const int EntryMaskOffset = 4;

    private readonly ReadOnlySpan<byte> bytes = bytes[..(int)new IntelHeader(bytes).TotalSize];

    public ReadOnlySpan<byte> Data => bytes[IntelHeader.Size..TableOffset];

    /// <summary>The extended signature table; empty if there is none.</summary>
    public ReadOnlySpan<byte> Table => bytes[TableOffset..];

    /// <summary>Whether there is no table, or one that has just the entries that it counts.</summary>
    public bool HasSoundTableSize => Table.IsEmpty
        || (Table.Length >= IntelHeader.ExtendedHeaderSize
            && IntelHeader.ExtendedHeaderSize + ((long)Dwords.Read(Table, 0) * IntelHeader.ExtendedEntrySize) == Table.Length);

    private IntelHeader Header => new(bytes);

    private int TableOffset => IntelHeader.Size + (int)Header.DataSize;

    private int EntryCount => !Table.IsEmpty && HasSoundTableSize ? (int)Dwords.Read(Table, 0) : 0;

    /// <summary>The header's signature and then every extended one, even those that repeat it.</summary>
    public PatchTarget[] ReadTargets()
    {
        var targets = new PatchTarget[1 + EntryCount];
        targets[0] = Header.Target;
        for (int index = 0; index < EntryCount; index++)
        {
            ReadOnlySpan<byte> entry = bytes[EntryOffset(index)..];
            targets[index + 1] = new(new(Dwords.Read(entry, EntrySignatureOffset)), Dwords.Read(entry, EntryMaskOffset));
        }

        return targets;
    }

    /// <summary>In the order of the bytes. None means that the patch is intact.</summary>
    public List<IntelDefect> FindDefects()
    {
        List<IntelDefect> defects = [];
        if (Dwords.Sum(bytes[..TableOffset]) is not 0 and uint dataSum)
        {
            defects.Add(new(IntelDefectKind.DataChecksum, 0, dataSum));
        }

        if (!HasSoundTableSize)
        {
            defects.Add(new(IntelDefectKind.TableSize, TableOffset, (uint)Table.Length));
        }
        else if (Dwords.Sum(Table) is not 0 and uint tableSum)
        {
            defects.Add(new(IntelDefectKind.TableChecksum, TableOffset, tableSum));
        }

        // An entry's checksum is the one that the header would carry if it held that entry's signature and mask.
        uint headerSum = Header.Target.Signature.Value + Header.Target.PlatformMask + Header.Checksum;
        for (int index = 0; index < EntryCount; index++)
        {
            ReadOnlySpan<byte> entry = bytes.Slice(EntryOffset(index), IntelHeader.ExtendedEntrySize);
            if (Dwords.Sum(entry) != headerSum)
            {
                defects.Add(new(IntelDefectKind.EntryChecksum, EntryOffset(index), Dwords.Read(entry, EntrySignatureOffset)));
            }
        }

        return defects;
    }

    private int EntryOffset(int index) => TableOffset + IntelHeader.ExtendedHeaderSize + (index * IntelHeader.ExtendedEntrySize);
}
