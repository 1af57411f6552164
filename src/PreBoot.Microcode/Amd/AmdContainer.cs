using System.Buffers.Binary;

namespace PreBoot.Microcode;

/// <summary>
/// AMD's file format: a magic number, a table from signatures to equivalence ids, then one section for each patch.
/// </summary>
internal static class AmdContainer
{
    public const uint Magic = 0x00414d44;
    public const uint TableType = 0;
    public const uint PatchType = 1;
    public const int HeaderSize = 12;
    public const int SectionHeaderSize = 8;
    public const int EntrySize = 16;
    public const int EntryIdOffset = 12;

    /// <summary>AMD's own tables have a few dozen.</summary>
    private const int MaxEntries = 4096;

    public static bool StartsWithMagic(ReadOnlySpan<byte> bytes) => bytes.StartsWith("DMA\0"u8);

    /// <summary>Reads one container and returns its length, or null if a defect hides where it ends.</summary>
    public static int? Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchSetBuilder into)
    {
        ReadOnlySpan<byte> span = bytes.Span;
        if (FindTableDefect(span, origin) is { } defect)
        {
            into.ReportUnreadable(defect);
            return null;
        }

        ReadOnlySpan<byte> table = span.Slice(HeaderSize, (int)Dwords.Read(span, 8));
        int offset = HeaderSize + table.Length;
        while (StartsWithSection(span[offset..]))
        {
            int start = offset + SectionHeaderSize;
            uint size = Dwords.Read(span, offset + 4);
            if (size > span.Length - start)
            {
                into.ReportUnreadable(PatchFindings.Truncated(origin.Advance(start), "AMD patch", size, span.Length - start));
                return BundleParser.FindNext(span, start + 1) is >= 0 and int next ? next : span.Length;
            }

            ParseSection(bytes.Slice(start, (int)size), origin.Advance(start), table, into);
            offset = start + (int)size;
        }

        return offset;
    }

    /// <summary>Makes one container of the patches, in their order. No patches make no bytes.</summary>
    public static byte[] Build(IReadOnlyList<AmdPatch> patches)
    {
        // A loader takes the first entry for its signature, so a signature whose patches differ in id needs a second container.
        var containers = new MemoryStream();
        for (int start = 0; start < patches.Count;)
        {
            int count = CountWithConsistentIds(patches.Skip(start));
            containers.Write(BuildOne([.. patches.Skip(start).Take(count)]));
            start += count;
        }

        return containers.ToArray();
    }

    private static byte[] BuildOne(List<AmdPatch> patches)
    {
        var entries = patches
            .SelectMany(patch => patch.Targets.Select(target => (target.Signature, patch.EquivalenceId)))
            .Distinct()
            .ToList();
        int tableSize = (entries.Count + 1) * EntrySize;
        byte[] container = new byte[HeaderSize + tableSize + patches.Sum(patch => SectionHeaderSize + patch.Size)];
        Dwords.Write(container, 0, Magic);
        Dwords.Write(container, 4, TableType);
        Dwords.Write(container, 8, (uint)tableSize);

        int offset = HeaderSize;
        foreach ((CpuSignature signature, ushort id) in entries)
        {
            Dwords.Write(container, offset, signature.Value);
            Dwords.Write(container, offset + EntryIdOffset, id);
            offset += EntrySize;
        }

        offset += EntrySize;
        foreach (AmdPatch patch in patches)
        {
            Dwords.Write(container, offset, PatchType);
            Dwords.Write(container, offset + 4, (uint)patch.Size);
            patch.Bytes.Span.CopyTo(container.AsSpan(offset + SectionHeaderSize));
            offset += SectionHeaderSize + patch.Size;
        }

        return container;
    }

    // An Intel patch also begins with a 1.
    private static bool StartsWithSection(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= SectionHeaderSize && Dwords.Read(bytes, 0) == PatchType && !IntelHeader.Resembles(bytes);

    private static int CountWithConsistentIds(IEnumerable<AmdPatch> patches)
    {
        Dictionary<CpuSignature, ushort> ids = [];
        return patches
            .TakeWhile(patch => patch.Targets.All(target =>
                ids.TryAdd(target.Signature, patch.EquivalenceId) || ids[target.Signature] == patch.EquivalenceId))
            .Count();
    }

    private static Finding? FindTableDefect(ReadOnlySpan<byte> bytes, PatchOrigin origin)
    {
        if (bytes.Length < HeaderSize)
        {
            return PatchFindings.Truncated(origin, "AMD container header", HeaderSize, bytes.Length);
        }

        uint type = Dwords.Read(bytes, 4), size = Dwords.Read(bytes, 8);
        if (type != TableType)
        {
            return PatchFindings.BadHeader(
                origin, "AMD container", $"Its first section has type {type}, not 0 for the equivalence table.");
        }

        if (size % EntrySize != 0 || size > MaxEntries * EntrySize)
        {
            return PatchFindings.BadHeader(
                origin, "AMD container", $"Its equivalence table ({size} bytes) is not up to {MaxEntries} entries of 16 bytes.");
        }

        return size > bytes.Length - HeaderSize
            ? PatchFindings.Truncated(origin.Advance(HeaderSize), "AMD equivalence table", size, bytes.Length - HeaderSize)
            : null;
    }

    private static void ParseSection(
        ReadOnlyMemory<byte> bytes, PatchOrigin origin, ReadOnlySpan<byte> table, PatchSetBuilder into)
    {
        List<CpuSignature> listed = bytes.Length < AmdHeader.Size
            ? []
            : SignaturesIn(table, new AmdHeader(bytes.Span).EquivalenceId);
        if (AmdPatch.Parse(bytes, origin, listed, out Finding? error) is not { } patch)
        {
            into.ReportUnreadable(error!);
            return;
        }

        into.Add(patch);
        if (!patch.IsInEquivalenceTable)
        {
            into.Report(PatchFindings.NotInEquivalenceTable(patch));
        }
    }

    private static List<CpuSignature> SignaturesIn(ReadOnlySpan<byte> table, ushort id)
    {
        List<CpuSignature> signatures = [];
        for (; !table.IsEmpty && Dwords.Read(table, 0) != 0; table = table[EntrySize..])
        {
            var signature = new CpuSignature(Dwords.Read(table, 0));
            if (BinaryPrimitives.ReadUInt16LittleEndian(table[EntryIdOffset..]) == id && !signatures.Contains(signature))
            {
                signatures.Add(signature);
            }
        }

        return signatures;
    }
}
