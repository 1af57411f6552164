using System.Buffers;
using System.Numerics;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>A patch's place in its bundle, and as much of its header as selecting and listing need.</summary>
internal sealed class BundledPatch
{
    private readonly uint dataSize;

    /// <param name="bundle">The bundle, which does not list the patch yet.</param>
    /// <param name="offset">Where the patch is in the bundle's content.</param>
    /// <param name="check">The check of the patch.</param>
    /// <param name="defect">What that found wrong.</param>
    public BundledPatch(Bundle bundle, int offset, PatchCheck check, string? defect)
    {
        IntelHeader header = check.Header;
        Bundle = bundle;
        Number = bundle.Patches.Count + 1;
        Offset = offset;
        Size = (int)header.TotalSize;
        Revision = (int)header.Revision;
        Date = BitOperations.RotateLeft(header.Date.Packed, 16);
        Defect = defect;
        Targets = defect is null ? check.ReadTargets() : [];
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

    public string? Defect { get; set; }

    /// <summary>The header's signature and then every extended one, even those that repeat it.</summary>
    public PatchTarget[] Targets { get; }

    /// <summary>How listings and messages name it.</summary>
    public string Label => $"{Bundle.Number:d3}/{Number:d3}";

    public PatchOrigin Origin => new(Bundle.Name, Offset);

    private bool HasTable => IntelHeader.Size + dataSize < Size;

    /// <summary>Copies bytes from a position in the patch.</summary>
    public void Read(int position, Span<byte> into) => Bundle.Content.Read(Offset + position, into);

    public bool IsSynthetic()
    {
        Span<byte> start = stackalloc byte[Math.Min(SyntheticPatch.Marker.Length, Size - IntelHeader.Size)];
        Read(IntelHeader.Size, start);
        return start.SequenceEqual(SyntheticPatch.Marker);
    }

    /// <exception cref="PreBootException">No processor would take it, though the original does.</exception>
    public Patch ToPatch()
    {
        byte[] bytes = new byte[Size];
        Read(0, bytes);
        return IntelPatch.Frame(bytes, Origin, out Finding? error) ?? throw new PreBootException(error!);
    }

    /// <summary>Whether two patches claim to be the same and are not. The original does not compare those with a table.</summary>
    public bool Contradicts(BundledPatch other) =>
        !HasTable && !other.HasTable && Size == other.Size && Revision == other.Revision
        && Targets[0].Signature == other.Targets[0].Signature && (Targets[0].PlatformMask & other.Targets[0].PlatformMask) != 0
        && !HasSameData(other);

    private bool HasSameData(BundledPatch other)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(2 * ByteWindow.BufferSize);
        bool isSame = true;
        for (int position = IntelHeader.Size; position < Size && isSame; position += ByteWindow.BufferSize)
        {
            int length = Math.Min(Size - position, ByteWindow.BufferSize);
            Span<byte> ours = buffer.AsSpan(0, length), theirs = buffer.AsSpan(length, length);
            Read(position, ours);
            other.Read(position, theirs);
            isSame = ours.SequenceEqual(theirs);
        }

        ArrayPool<byte>.Shared.Return(buffer);
        return isSame;
    }
}
