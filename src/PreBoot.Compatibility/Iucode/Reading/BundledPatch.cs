using System.Numerics;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>A patch's place in its bundle, and as much of its header as selecting and listing need.</summary>
internal sealed class BundledPatch
{
    private readonly uint dataSize;

    /// <param name="bundle">The bundle, which does not list the patch yet.</param>
    /// <param name="offset">Where the patch is in the bundle's content.</param>
    /// <param name="bytes">The content from there on.</param>
    /// <param name="defect">What <see cref="PatchRules"/> found wrong.</param>
    public BundledPatch(Bundle bundle, int offset, ReadOnlySpan<byte> bytes, string? defect)
    {
        var header = new IntelHeader(bytes);
        Bundle = bundle;
        Number = bundle.Patches.Count + 1;
        Offset = offset;
        Size = (int)header.TotalSize;
        Revision = (int)header.Revision;
        Date = BitOperations.RotateLeft(header.Date.Packed, 16);
        Defect = defect;
        Targets = defect is null ? ReadTargets(header, bytes[..Size]) : [];
        dataSize = header.DataSize;
    }

    public Bundle Bundle { get; }

    /// <summary>Its place in the bundle, from 1.</summary>
    public int Number { get; }

    public int Offset { get; }

    public int Size { get; }

    public int Revision { get; }

    /// <summary>Binary-coded decimal, as <c>yyyymmdd</c>.</summary>
    public uint Date { get; }

    public string? Defect { get; }

    /// <summary>The header's signature and then every extended one, even those that repeat it.</summary>
    public PatchTarget[] Targets { get; }

    /// <summary>How listings and messages name it.</summary>
    public string Label => $"{Bundle.Number:d3}/{Number:d3}";

    public ReadOnlyMemory<byte> Bytes => Bundle.Content.Slice(Offset, Size);

    public bool IsSynthetic => Bytes.Span[IntelHeader.Size..].StartsWith(SyntheticPatch.Marker);

    public PatchOrigin Origin => new(Bundle.Name, Offset);

    private bool HasTable => IntelHeader.Size + dataSize < Size;

    /// <exception cref="PreBootException">No processor would take it, though the original does.</exception>
    public Patch ToPatch() => IntelPatch.Frame(Bytes, Origin, out Finding? error) ?? throw new PreBootException(error!);

    /// <summary>Whether two patches claim to be the same and are not. The original does not compare those with a table.</summary>
    public bool Contradicts(BundledPatch other) =>
        !HasTable && !other.HasTable && Size == other.Size && Revision == other.Revision
        && Targets[0].Signature == other.Targets[0].Signature && (Targets[0].PlatformMask & other.Targets[0].PlatformMask) != 0
        && !Bytes.Span[IntelHeader.Size..].SequenceEqual(other.Bytes.Span[IntelHeader.Size..]);

    private static PatchTarget[] ReadTargets(IntelHeader header, ReadOnlySpan<byte> patch)
    {
        ReadOnlySpan<byte> entries = PatchRules.EntriesOf(patch[(IntelHeader.Size + (int)header.DataSize)..]);
        var targets = new PatchTarget[1 + (entries.Length / IntelHeader.ExtendedEntrySize)];
        targets[0] = header.Target;
        for (int index = 1; index < targets.Length; index++, entries = entries[IntelHeader.ExtendedEntrySize..])
        {
            targets[index] = new(new(Dwords.Read(entries, 0)), Dwords.Read(entries, 4));
        }

        return targets;
    }
}
