namespace PreBoot.Microcode;

/// <summary>An AMD update, of family 10h to 1Ah, without the container that it may have come in.</summary>
public sealed class AmdPatch : Patch
{
    private AmdPatch(ReadOnlyMemory<byte> bytes, PatchOrigin origin, IEnumerable<CpuSignature> signatures)
        : base(bytes, origin, [.. signatures.Select(signature => new PatchTarget(signature, 0))])
    {
    }

    /// <inheritdoc/>
    public override Vendor Vendor => Vendor.Amd;

    /// <inheritdoc/>
    public override uint Revision => Header.Revision;

    /// <inheritdoc/>
    public override PatchDate Date => Header.Date;

    /// <inheritdoc/>
    public override uint? MinimumRevision =>
        Family >= 0x19 && Header.ChecksumOrMinimum >> 8 == Revision >> 8 ? Header.ChecksumOrMinimum : null;

    /// <summary>The processor family.</summary>
    public int Family => Header.Family;

    /// <summary>The id under which a container's equivalence table lists its processors.</summary>
    public ushort EquivalenceId => Header.EquivalenceId;

    /// <summary>Whether it came in a container whose table leads to it.</summary>
    internal bool IsInEquivalenceTable { get; private init; }

    internal AmdHeader Header => new(Bytes.Span);

    private protected override int HeaderSize => AmdHeader.Size;

    /// <inheritdoc/>
    /// <remarks>Only families 10h to 12h have a checksum. Later patches are signed, which only a processor can check.</remarks>
    public override IReadOnlyList<Finding> Verify()
    {
        if (AmdFamily.Find(Family) is not { HasChecksum: true })
        {
            return [];
        }

        int end = Math.Min(Size, AmdHeader.Size + (Header.TriadCount * AmdHeader.TriadSize));
        uint sum = Dwords.Sum(Bytes.Span[AmdHeader.Size..end]), stated = Header.ChecksumOrMinimum;
        return sum == stated
            ? []
            : [PatchFindings.BadChecksum(this, $"Its data sums to {Hex.Dword(sum)}, but the header says {Hex.Dword(stated)}.")];
    }

    /// <summary>Takes exactly these bytes as a patch, or says why they are none.</summary>
    /// <param name="bytes">The patch.</param>
    /// <param name="origin">Where it is.</param>
    /// <param name="listed">The signatures that its container gives for it. With none, the header decides.</param>
    /// <param name="error">Set when the result is null.</param>
    internal static AmdPatch? Parse(
        ReadOnlyMemory<byte> bytes, PatchOrigin origin, IReadOnlyList<CpuSignature> listed, out Finding? error)
    {
        if (bytes.Length < AmdHeader.Size)
        {
            error = PatchFindings.Truncated(origin, "AMD patch header", AmdHeader.Size, bytes.Length);
            return null;
        }

        var header = new AmdHeader(bytes.Span);
        string? defect = AmdFamily.Find(header.Family) switch
        {
            null => $"It is for family {header.Family:X}h; only 10h to 1Ah are known.",
            var family when bytes.Length > family.MaxSize =>
                $"It has {bytes.Length} bytes; family {family.Number:X}h allows {family.MaxSize}.",
            _ => null,
        };
        if (defect is not null)
        {
            error = PatchFindings.BadHeader(origin, "AMD patch", defect);
            return null;
        }

        error = null;
        return ParseAnySize(bytes, origin, listed);
    }

    /// <summary>Like <see cref="Parse"/> for bytes that begin with a header, where a loader puts no limit on the size.</summary>
    internal static AmdPatch ParseAnySize(ReadOnlyMemory<byte> bytes, PatchOrigin origin, IReadOnlyList<CpuSignature> listed)
    {
        var header = new AmdHeader(bytes.Span);
        bool isListed = listed.Count > 0;
        return new AmdPatch(bytes, origin, isListed ? listed : AmdEquivalence.SignaturesOf(header.Revision, header.EquivalenceId))
        {
            IsInEquivalenceTable = isListed,
        };
    }

    /// <summary>Takes the patch whose header starts the bytes, where nothing states its size.</summary>
    internal static AmdPatch? ParseBare(ReadOnlyMemory<byte> bytes, PatchOrigin origin, out Finding? error)
    {
        if (bytes.Length < AmdHeader.Size || AmdFamily.Find(new AmdHeader(bytes.Span).Family) is not { } family)
        {
            return Parse(bytes, origin, [], out error);
        }

        int usualSize = family.UsualSizeOf(new AmdHeader(bytes.Span));
        if (bytes.Length < usualSize)
        {
            error = PatchFindings.Truncated(origin, $"AMD family {family.Number:X}h patch", usualSize, bytes.Length);
            return null;
        }

        // A longer patch shows by running up to the end or to the next header, within the family's limit.
        ReadOnlySpan<byte> window = bytes.Span[..Math.Min(bytes.Length, family.MaxSize + AmdHeader.Size)];
        int end = BundleParser.FindNext(window, usualSize) is >= 0 and int next ? next : bytes.Length;
        bool isLonger = end <= family.MaxSize && window[usualSize..end].ContainsAnyExcept((byte)0xFF);
        return Parse(bytes[..(isLonger ? end : usualSize)], origin, [], out error);
    }
}
