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
    public override IReadOnlyList<Finding> Verify() => new IntelLayout(Bytes.Span).FindDefects().ConvertAll(Describe);

    /// <summary>
    /// Takes the patch at the start of the bytes, or says why there is none. Checksums are left to <see cref="Verify"/>.
    /// </summary>
    internal static IntelPatch? Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin, out Finding? error)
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
        PatchTarget[] all = new IntelLayout(bytes).ReadTargets();

        // Intel's tables often repeat the header's own signature.
        return all.Length == 1 ? all : [.. all.Where((target, index) => index == 0 || target != all[0])];
    }

    private Finding Describe(IntelDefect defect)
    {
        string value = Hex.Dword(defect.Value);
        if (defect.Kind == IntelDefectKind.DataChecksum)
        {
            return PatchFindings.BadChecksum(this, $"Its header and data sum to {value}, not to 0.");
        }

        return PatchFindings.BadExtendedTable(this, defect.Offset, defect.Kind switch
        {
            IntelDefectKind.TableSize =>
                $"The {defect.Value} bytes after the data are not a 20-byte header and the entries that it counts.",
            IntelDefectKind.TableChecksum => $"The table's checksum leaves {value}, not 0.",
            _ => $"The checksum of the entry for {value} does not agree with the header's.",
        });
    }
}
