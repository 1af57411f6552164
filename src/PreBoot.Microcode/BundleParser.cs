namespace PreBoot.Microcode;

/// <summary>Walks a run of Intel patches, AMD containers and bare AMD patches, and accounts for every byte of it.</summary>
internal static class BundleParser
{
    /// <summary>Whether the bytes begin as microcode of either vendor does, even if damage follows.</summary>
    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        IntelHeader.Resembles(bytes) || AmdContainer.StartsWithMagic(bytes) || AmdHeader.Resembles(bytes)
        || PspImage.Resembles(bytes);

    /// <summary>Whether there is a header anywhere in the bytes, or they begin as microcode that is not supported.</summary>
    public static bool HasHeader(ReadOnlySpan<byte> bytes) =>
        IntelHeader.IsSound(bytes) || ForeignPatch.NameOf(bytes) is not null || FindNext(bytes, 0) >= 0;

    /// <summary>
    /// The offset of the first thing that <see cref="Recognizes"/> accepts at or after <paramref name="start"/>, or -1.
    /// </summary>
    public static int FindNext(ReadOnlySpan<byte> bytes, int start)
    {
        for (int offset = start; offset < bytes.Length; offset++)
        {
            if (Recognizes(bytes[offset..]))
            {
                return offset;
            }
        }

        return -1;
    }

    /// <summary>Carries on after a defect at the next header, so that one pass names them all.</summary>
    public static void Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchSetBuilder into)
    {
        if (!HasHeader(bytes.Span))
        {
            into.ReportUnreadable(PatchFindings.NotMicrocode(origin, bytes.Length));
            return;
        }

        int offset = 0;
        while (offset < bytes.Length)
        {
            offset += ParseOne(bytes[offset..], origin.Advance(offset), into);
        }
    }

    /// <summary>Reads the patch, container or gap at the start of the bytes, and returns its length.</summary>
    public static int ParseOne(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchSetBuilder into)
    {
        ReadOnlySpan<byte> span = bytes.Span;
        if (AmdContainer.StartsWithMagic(span))
        {
            return AmdContainer.Parse(bytes, origin, into) ?? DistanceToNext(span);
        }

        if (PspImage.Resembles(span))
        {
            return PspImage.Parse(bytes, origin, into) ?? PspImage.HeaderSize + DistanceToNext(span[PspImage.HeaderSize..]);
        }

        Finding? error = ForeignPatch.NameOf(span) is { } kind ? PatchFindings.Unsupported(origin, kind) : null;
        Patch? patch = IntelHeader.Resembles(span) || IntelHeader.IsSound(span) ? IntelPatch.Parse(bytes, origin, out error)
            : AmdHeader.Resembles(span) ? AmdPatch.ParseBare(bytes, origin, out error)
            : null;
        if (patch is not null)
        {
            into.Add(patch);
            return patch.Size;
        }

        int length = DistanceToNext(span);
        if (error is null && IsFiller(span[..length]))
        {
            into.Report(PatchFindings.StrayBytes(origin, length));
        }
        else
        {
            into.ReportUnreadable(error ?? PatchFindings.NoHeader(origin, length));
        }

        return length;
    }

    /// <summary>The length of what starts the bytes, up to the next header or the end.</summary>
    public static int DistanceToNext(ReadOnlySpan<byte> bytes) => FindNext(bytes, 1) is >= 0 and int next ? next : bytes.Length;

    // Padding, text or a few odd bytes cannot be a patch that has lost its header. Anything else may be.
    private static bool IsFiller(ReadOnlySpan<byte> gap) =>
        !gap.ContainsAnyExcept((byte)0, (byte)0xFF) || !gap.ContainsAnyInRange((byte)0, (byte)8)
        || (gap.Length < IntelHeader.Size && !gap.StartsWith(IntelHeader.VersionOne));
}
