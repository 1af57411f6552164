namespace PreBoot.Microcode;

/// <summary>Which Intel patches EDK II can use, by the rules of IsValidMicrocode in its MicrocodeLib.</summary>
internal static class Edk2Rules
{
    /// <summary>A usable patch is a multiple of this, and a search of a region moves on by it from anything else.</summary>
    public const int Step = 1024;

    public static bool HasUsableSize(Patch patch) => patch.Size % Step == 0;

    /// <summary>Whether all its dwords sum to 0, which is the only checksum that the header's own signature needs.</summary>
    public static bool HasSoundSum(Patch patch) => Dwords.Sum(patch.Bytes.Span) == 0;

    /// <summary>The test of shadowing, which verifies no checksum because that is slow in flash.</summary>
    public static bool WouldShadow(IntelPatch patch, CpuIdentity cpu) => Matches(patch, cpu, verifiesTable: false);

    /// <summary>The test of loading, for a patch that <see cref="HasSoundSum"/>.</summary>
    public static bool WouldLoad(IntelPatch patch, CpuIdentity cpu) => Matches(patch, cpu, verifiesTable: true);

    /// <summary>
    /// A mask of 0 has no bit for any platform id. PreBoot lets it pass on the oldest processors, which have none.
    /// </summary>
    public static bool Admits(PatchTarget target, CpuIdentity cpu) =>
        target.Signature == cpu.Signature && target.Admits(cpu.PlatformId) && (target.PlatformMask != 0 || !cpu.HasPlatformId);

    private static bool Matches(IntelPatch patch, CpuIdentity cpu, bool verifiesTable)
    {
        IntelHeader header = patch.Header;
        if (!HasUsableSize(patch) || header.Revision == 0)
        {
            return false;
        }

        return Admits(header.Target, cpu) || IsInTable(patch, cpu, verifiesTable);
    }

    // Unlike Linux, EDK II allows spare bytes after the entries, and passes over a bad entry alone.
    private static bool IsInTable(IntelPatch patch, CpuIdentity cpu, bool verifies)
    {
        IntelHeader header = patch.Header;
        ReadOnlySpan<byte> table = new IntelLayout(patch.Bytes.Span).Table;
        if (table.Length < IntelHeader.ExtendedHeaderSize || (verifies && Dwords.Sum(table) != 0))
        {
            return false;
        }

        ReadOnlySpan<byte> entries = table[IntelHeader.ExtendedHeaderSize..];
        uint count = Dwords.Read(table, 0);
        if (count > entries.Length / IntelHeader.ExtendedEntrySize)
        {
            return false;
        }

        uint headerSum = header.Target.Signature.Value + header.Target.PlatformMask + header.Checksum;
        for (int index = 0; index < count; index++)
        {
            ReadOnlySpan<byte> entry = entries.Slice(index * IntelHeader.ExtendedEntrySize, IntelHeader.ExtendedEntrySize);
            var target = new PatchTarget(new(Dwords.Read(entry, 0)), Dwords.Read(entry, 4));
            if (Admits(target, cpu) && (!verifies || Dwords.Sum(entry) == headerSum))
            {
                return true;
            }
        }

        return false;
    }
}
