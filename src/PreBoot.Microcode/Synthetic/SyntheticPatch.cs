using System.Buffers.Binary;

namespace PreBoot.Microcode;

/// <summary>
/// Describes a made-up patch for tests and samples: sound headers and checksums around a text that says what it is.
/// </summary>
/// <param name="Signature">The CPUID signature that it is for.</param>
/// <param name="Revision">Its revision. From AMD family 17h, the upper three bytes must encode the signature.</param>
public sealed record SyntheticPatch(uint Signature, uint Revision)
{
    private const int IntelGranularity = 1024;

    /// <summary>The Intel platform ids that it admits. By default, all.</summary>
    public uint PlatformMask { get; init; } = 0xFF;

    /// <summary>The entries of an Intel extended signature table.</summary>
    public IReadOnlyList<PatchTarget> ExtendedTargets { get; init; } = [];

    /// <summary>The oldest revision from which a late load is safe; 0 for none.</summary>
    public uint MinimumRevision { get; init; }

    /// <summary>The date in its header.</summary>
    public DateOnly Date { get; init; } = new(2000, 1, 1);

    /// <summary>
    /// Its size in bytes: by default 2048 for Intel, where it is rounded up to whole KiB, and the family's usual for AMD.
    /// </summary>
    public int? Size { get; init; }

    /// <summary>What the data begins with, and repeats.</summary>
    internal static ReadOnlySpan<byte> Marker => "SYNTHETIC PreBoot sample. Not vendor microcode. Never load it.\n"u8;

    private static PatchOrigin Origin => new("synthetic");

    /// <summary>Builds it in Intel's format.</summary>
    public IntelPatch ToIntel()
    {
        int tableSize = ExtendedTargets.Count == 0
            ? 0
            : IntelHeader.ExtendedHeaderSize + (ExtendedTargets.Count * IntelHeader.ExtendedEntrySize);
        int size = Math.Max(Size ?? IntelHeader.OldTotalSize, IntelHeader.Size + Marker.Length + tableSize);
        byte[] bytes = new byte[(size + IntelGranularity - 1) / IntelGranularity * IntelGranularity];
        Span<byte> body = bytes.AsSpan(0, bytes.Length - tableSize);

        Dwords.Write(body, IntelHeader.VersionOffset, 1);
        Dwords.Write(body, IntelHeader.RevisionOffset, Revision);
        Dwords.Write(body, IntelHeader.DateOffset, PatchDate.From(Date).Packed);
        Dwords.Write(body, IntelHeader.SignatureOffset, Signature);
        Dwords.Write(body, IntelHeader.LoaderRevisionOffset, 1);
        Dwords.Write(body, IntelHeader.PlatformMaskOffset, PlatformMask);
        Dwords.Write(body, IntelHeader.DataSizeOffset, (uint)(body.Length - IntelHeader.Size));
        Dwords.Write(body, IntelHeader.TotalSizeOffset, (uint)bytes.Length);
        Dwords.Write(body, IntelHeader.MinimumRevisionOffset, MinimumRevision);
        FillWithMarker(body[IntelHeader.Size..]);

        uint checksum = 0 - Dwords.Sum(body);
        Dwords.Write(body, IntelHeader.ChecksumOffset, checksum);
        if (tableSize > 0)
        {
            WriteExtendedTable(bytes.AsSpan(body.Length), Signature + PlatformMask + checksum);
        }

        return IntelPatch.Parse(bytes, Origin, out Finding? error) ?? throw new InvalidOperationException(error!.Cause);
    }

    /// <summary>Builds it in AMD's format, without a container.</summary>
    /// <exception cref="InvalidOperationException">No AMD patch can have this signature, revision or size.</exception>
    public AmdPatch ToAmd()
    {
        var signature = new CpuSignature(Signature);
        AmdFamily family = AmdFamily.Find(signature.Family)
            ?? throw new InvalidOperationException($"{signature} is not of an AMD family from 10h to 1Ah.");
        if (family.Number >= AmdFamily.Zen && AmdEquivalence.SignatureOfRevision(Revision) != signature)
        {
            throw new InvalidOperationException(
                $"Revision {Hex.Dword(Revision)} encodes {AmdEquivalence.SignatureOfRevision(Revision)}, not {signature}.");
        }

        byte[] bytes = new byte[Math.Max(Size ?? family.UsualSize, AmdHeader.Size + Marker.Length)];
        Dwords.Write(bytes, AmdHeader.DateOffset, PatchDate.From(Date).Packed);
        Dwords.Write(bytes, AmdHeader.RevisionOffset, Revision);
        BinaryPrimitives.WriteUInt16LittleEndian(bytes.AsSpan(AmdHeader.FormatOffset), 0x8000);
        Dwords.Write(bytes, AmdHeader.ChecksumOffset, MinimumRevision);
        BinaryPrimitives.WriteUInt16LittleEndian(bytes.AsSpan(AmdHeader.EquivalenceIdOffset), AmdEquivalence.IdOf(signature));
        FillWithMarker(bytes.AsSpan(AmdHeader.Size));
        if (family.HasChecksum)
        {
            int triads = (bytes.Length - AmdHeader.Size) / AmdHeader.TriadSize;
            bytes[AmdHeader.TriadCountOffset] = (byte)triads;
            Dwords.Write(bytes, AmdHeader.ChecksumOffset, Dwords.Sum(bytes.AsSpan(AmdHeader.Size, triads * AmdHeader.TriadSize)));
        }

        return AmdPatch.Parse(bytes, Origin, [], out Finding? error) ?? throw new InvalidOperationException(error!.Cause);
    }

    private static void FillWithMarker(Span<byte> data)
    {
        while (!data.IsEmpty)
        {
            int length = Math.Min(Marker.Length, data.Length);
            Marker[..length].CopyTo(data);
            data = data[length..];
        }
    }

    private void WriteExtendedTable(Span<byte> table, uint headerSum)
    {
        Dwords.Write(table, 0, (uint)ExtendedTargets.Count);
        Span<byte> entry = table[IntelHeader.ExtendedHeaderSize..];
        foreach ((CpuSignature signature, uint mask) in ExtendedTargets)
        {
            Dwords.Write(entry, 0, signature.Value);
            Dwords.Write(entry, 4, mask);
            Dwords.Write(entry, 8, headerSum - signature.Value - mask);
            entry = entry[IntelHeader.ExtendedEntrySize..];
        }

        Dwords.Write(table, 4, 0 - Dwords.Sum(table));
    }
}
