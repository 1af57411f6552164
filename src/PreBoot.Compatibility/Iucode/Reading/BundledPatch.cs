using System.IO.Hashing;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>An entry in a bundle's index: what selecting and listing need to know of a patch.</summary>
internal sealed class BundledPatch
{
    // Stands for the data, which a listing does not keep. Null for a patch that the original compares with no other.
    private readonly UInt128? dataHash;

    /// <param name="bundle">The bundle, which does not list the patch yet.</param>
    /// <param name="offset">Where the patch is in the bundle's content.</param>
    /// <param name="bytes">The content from there on.</param>
    /// <param name="defect">What is wrong with the patch.</param>
    public BundledPatch(Bundle bundle, int offset, ReadOnlySpan<byte> bytes, string? defect)
    {
        var header = new IntelHeader(bytes);
        (Bundle, Number, Offset, Defect) = (bundle, bundle.Patches.Count + 1, offset, defect);
        (Size, Revision, Date) = ((int)header.TotalSize, (int)header.Revision, header.Date);
        if (defect is null)
        {
            var layout = new IntelLayout(bytes);
            Targets = layout.ReadTargets();
            dataHash = layout.Table.IsEmpty ? XxHash128.HashToUInt128(layout.Data) : null;
        }
    }

    public Bundle Bundle { get; }

    /// <summary>Its place in the bundle, from 1.</summary>
    public int Number { get; }

    public int Offset { get; }

    public int Size { get; }

    public int Revision { get; }

    public PatchDate Date { get; }

    public string? Defect { get; set; }

    /// <summary>The header's signature and then every extended one, even those that repeat it.</summary>
    public PatchTarget[] Targets { get; } = [];

    /// <summary>How listings and messages name it.</summary>
    public string Label => $"{Bundle.Number:d3}/{Number:d3}";

    public PatchOrigin Origin => new(Bundle.Name, Offset);

    public ReadOnlyMemory<byte> Bytes => Bundle.Content.Slice(Offset, Size);

    public bool IsSynthetic => Bytes.Span[IntelHeader.Size..].StartsWith(SyntheticPatch.Marker);

    /// <exception cref="PreBootException">No processor would take it, though the original does.</exception>
    public Patch ToPatch() => IntelPatch.Parse(Bytes, Origin, out Finding? error) ?? throw new PreBootException(error!);

    /// <summary>Whether two patches claim to be the same and are not. The original does not compare those with a table.</summary>
    public bool Contradicts(BundledPatch other) =>
        dataHash is not null && other.dataHash is not null && dataHash != other.dataHash
        && Size == other.Size && Revision == other.Revision
        && Targets[0].Signature == other.Targets[0].Signature && (Targets[0].PlatformMask & other.Targets[0].PlatformMask) != 0;
}
