using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// A kernel's walk of AMD containers. It trusts each section's length, so it steps over much that our own reader refuses, such as
/// a patch that is too large for its family. A container has no length of its own, so nothing behind a defect is found.
/// </summary>
internal sealed class AmdWalk(Blob blob, ScanRules rules)
{
    private const int TypeOffset = 0, LengthOffset = 4;

    private readonly List<PatchGroup> containers = [];
    private int offset;
    private bool isAtLargerPatch;

    private ReadOnlySpan<byte> Rest => blob.Bytes.Span[offset..];

    public BlobScan Run()
    {
        while (AmdContainer.StartsWithMagic(Rest))
        {
            if (ReadContainer() is { } defect)
            {
                return BlobScan.Failed(containers, offset, defect) with { IsAtLargerPatch = isAtLargerPatch };
            }
        }

        return Rest.IsEmpty ? new(containers, offset) : BlobScan.Stray(blob, containers, offset);
    }

    /// <summary>Returns the defect that ends the walk, if there is one.</summary>
    private string? ReadContainer()
    {
        ReadOnlySpan<byte> section = Rest[sizeof(uint)..];
        if (section.Length < AmdContainer.SectionHeaderSize
            || Dwords.Read(section, LengthOffset) > section.Length - AmdContainer.SectionHeaderSize)
        {
            return "truncated AMD equivalence table";
        }

        ReadOnlySpan<byte> table = section.Slice(AmdContainer.SectionHeaderSize, (int)Dwords.Read(section, LengthOffset));
        if (rules.ReadsTable && FindTableDefect(Dwords.Read(section, TypeOffset), table) is { } defect)
        {
            return defect;
        }

        List<Patch> patches = [];
        Dictionary<CpuSignature, ushort> ids = ReadTable(table);
        ILookup<ushort, CpuSignature> signatures = ids.ToLookup(entry => entry.Value, entry => entry.Key);
        containers.Add(new(patches, ids));
        offset += AmdContainer.HeaderSize + table.Length;
        if (rules.IsStrictOnTables && AmdContainer.StartsWithMagic(Rest))
        {
            return "a container without a patch";
        }

        // An Intel patch also begins with a 1.
        while (Rest.Length >= AmdContainer.SectionHeaderSize && Dwords.Read(Rest, TypeOffset) == AmdContainer.PatchType
            && !IntelHeader.Resembles(Rest))
        {
            if (ReadPatch(signatures, patches) is { } fault)
            {
                return fault;
            }
        }

        return null;
    }

    private string? FindTableDefect(uint type, ReadOnlySpan<byte> table)
    {
        bool isWhole =
            rules.IsStrictOnTables ? table.Length % AmdContainer.EntrySize == 0 : table.Length >= AmdContainer.EntrySize;
        if (type != AmdContainer.TableType || !isWhole)
        {
            return "a bad equivalence table";
        }

        return rules.NeedsTableEnd && (table.IsEmpty || Dwords.Read(table[^AmdContainer.EntrySize..], 0) != 0)
            ? "an equivalence table that does not end with an empty entry"
            : null;
    }

    private Dictionary<CpuSignature, ushort> ReadTable(ReadOnlySpan<byte> table)
    {
        Dictionary<CpuSignature, ushort> ids = [];
        for (; table.Length >= AmdContainer.EntrySize; table = table[AmdContainer.EntrySize..])
        {
            if (Dwords.Read(table, 0) is not 0 and uint signature)
            {
                ids.TryAdd(new(signature), BinaryPrimitives.ReadUInt16LittleEndian(table[AmdContainer.EntryIdOffset..]));
            }
            else if (rules.IsStrictOnTables)
            {
                break;
            }
        }

        return ids;
    }

    private string? ReadPatch(ILookup<ushort, CpuSignature> signatures, List<Patch> patches)
    {
        uint size = Dwords.Read(Rest, LengthOffset);
        int start = offset + AmdContainer.SectionHeaderSize;
        if (size < AmdHeader.Size || size > blob.Bytes.Length - start)
        {
            return "truncated AMD patch";
        }

        ReadOnlyMemory<byte> bytes = blob.Bytes.Slice(start, (int)size);
        var header = new AmdHeader(bytes.Span);
        if (size > rules.MaxPatchSize)
        {
            isAtLargerPatch = true;
            return $"a patch of {size} bytes, where this processor's family has at most {rules.MaxPatchSize}";
        }

        if (rules.StopsAtChipsetPatch && header.IsChipsetSpecific)
        {
            return "a patch that is tied to a chipset";
        }

        patches.Add(AmdPatch.ParseAnySize(bytes, new PatchOrigin(blob.Name, start), [.. signatures[header.EquivalenceId]]));
        offset = start + (int)size;
        return null;
    }
}
