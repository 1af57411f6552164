namespace PreBoot.Microcode;

/// <summary>An Intel update: a header, opaque data, and perhaps a table of further signatures.</summary>
public sealed class IntelPatch : Patch
{
    /// <summary>The offset of the data, whose address is what a loader writes to the load MSR.</summary>
    public const int DataOffset = IntelHeader.Size;

    private IntelPatch(ReadOnlyMemory<byte> bytes, PatchOrigin origin)
        : base(bytes, origin, ReadTargets(bytes.Span))
    {
    }

    /// <inheritdoc/>
    public override Vendor Vendor => Vendor.Intel;

    /// <inheritdoc/>
    public override uint Revision => Header.Revision;

    /// <inheritdoc/>
    public override PatchDate Date => Header.Date;

    /// <inheritdoc/>
    public override uint? MinimumRevision => Header.MinimumRevision is not 0 and uint minimum ? minimum : null;

    /// <summary>Whether the revision is negative, which marks a patch that is not for production parts.</summary>
    public bool IsPreProduction => (int)Revision < 0;

    internal IntelHeader Header => new(Bytes.Span);

    private protected override int HeaderSize => IntelHeader.Size;

    /// <inheritdoc/>
    public override IReadOnlyList<Finding> Verify()
    {
        List<Finding> defects = [];
        int tableOffset = DataOffset + (int)Header.DataSize;
        if (Dwords.Sum(Bytes.Span[..tableOffset]) is not 0 and uint sum)
        {
            defects.Add(PatchFindings.BadChecksum(this, $"Its header and data sum to {Hex.Dword(sum)}, not to 0."));
        }

        if (tableOffset < Size)
        {
            VerifyExtendedTable(Bytes.Span[tableOffset..], tableOffset, defects);
        }

        return defects;
    }

    /// <summary>
    /// Takes the patch at the start of the bytes, or says why there is none. Checksums are left to <see cref="Verify"/>.
    /// </summary>
    internal static IntelPatch? Frame(ReadOnlyMemory<byte> bytes, PatchOrigin origin, out Finding? error)
    {
        if (bytes.Length < IntelHeader.Size)
        {
            error = PatchFindings.Truncated(origin, "Intel patch header", IntelHeader.Size, bytes.Length);
            return null;
        }

        var header = new IntelHeader(bytes.Span);
        error = header.Defect is { } defect ? PatchFindings.BadHeader(origin, "Intel patch", defect)
            : header.TotalSize > bytes.Length ? PatchFindings.Truncated(origin, "Intel patch", header.TotalSize, bytes.Length)
            : null;
        return error is null ? new IntelPatch(bytes[..(int)header.TotalSize], origin) : null;
    }

    private static PatchTarget[] ReadTargets(ReadOnlySpan<byte> bytes)
    {
        var header = new IntelHeader(bytes);
        ReadOnlySpan<byte> table = bytes[(DataOffset + (int)header.DataSize)..];
        var targets = new List<PatchTarget> { header.Target };
        for (int index = 0; index < CountEntries(table); index++)
        {
            ReadOnlySpan<byte> entry = table[EntryOffset(index)..];
            var target = new PatchTarget(new(Dwords.Read(entry, 0)), Dwords.Read(entry, 4));

            // Intel's tables often repeat the header's own signature.
            if (target != header.Target)
            {
                targets.Add(target);
            }
        }

        return [.. targets];
    }

    private static int EntryOffset(int index) => IntelHeader.ExtendedHeaderSize + (index * IntelHeader.ExtendedEntrySize);

    /// <summary>The number of entries, or -1 if it disagrees with the table's length.</summary>
    private static int CountEntries(ReadOnlySpan<byte> table)
    {
        long count = table.Length >= IntelHeader.ExtendedHeaderSize ? Dwords.Read(table, 0) : -1L;
        return count >= 0 && IntelHeader.ExtendedHeaderSize + (count * IntelHeader.ExtendedEntrySize) == table.Length
            ? (int)count
            : -1;
    }

    private void VerifyExtendedTable(ReadOnlySpan<byte> table, int tableOffset, List<Finding> defects)
    {
        int count = CountEntries(table);
        if (count < 0)
        {
            defects.Add(PatchFindings.BadExtendedTable(
                this,
                tableOffset,
                $"The {table.Length} bytes after the data are not a 20-byte header and the entries that it counts."));
            return;
        }

        if (Dwords.Sum(table) is not 0 and uint sum)
        {
            defects.Add(
                PatchFindings.BadExtendedTable(this, tableOffset, $"The table's checksum leaves {Hex.Dword(sum)}, not 0."));
        }

        // An entry's checksum is the one that the header would carry if it held that entry's signature and mask.
        uint headerSum = Header.Target.Signature.Value + Header.Target.PlatformMask + Header.Checksum;
        for (int index = 0; index < count; index++)
        {
            ReadOnlySpan<byte> entry = table.Slice(EntryOffset(index), IntelHeader.ExtendedEntrySize);
            if (Dwords.Sum(entry) != headerSum)
            {
                defects.Add(PatchFindings.BadExtendedTable(
                    this,
                    tableOffset + EntryOffset(index),
                    $"The checksum of the entry for {Hex.Dword(Dwords.Read(entry, 0))} does not agree with the header's."));
            }
        }
    }
}
