namespace PreBoot.Microcode;

/// <summary>
/// A patch as AMD signs it for the Platform Security Processor: a header that states its size, the patch, and a signature.
/// </summary>
internal static class PspImage
{
    public const int HeaderSize = 256;

    private const int MagicOffset = 16;
    private const int BodySizeOffset = 20;

    // RSA with 2048 bits, or with 4096.
    private const int ShortSignature = 256;
    private const int LongSignature = 512;

    /// <summary>The signature begins at a multiple of this.</summary>
    private const int BodyAlignment = 16;

    /// <summary>Other firmware has the same header, so the patch's own must follow it.</summary>
    public static bool Resembles(ReadOnlySpan<byte> bytes) =>
        bytes.Length > HeaderSize && bytes[MagicOffset..].StartsWith("$PS1"u8) && AmdHeader.Resembles(bytes[HeaderSize..]);

    /// <summary>Reads one image and returns its length, or null if a defect hides where it ends.</summary>
    public static int? Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchSetBuilder into)
    {
        uint size = Dwords.Read(bytes.Span, BodySizeOffset);
        ReadOnlyMemory<byte> body = bytes[HeaderSize..];
        PatchOrigin start = origin.Advance(HeaderSize);
        if (size > body.Length)
        {
            into.ReportUnreadable(PatchFindings.Truncated(start, "AMD patch in a PSP header", size, body.Length));
            return null;
        }

        var header = new AmdHeader(body.Span);
        int least = AmdFamily.Find(header.Family)!.UsualSizeOf(header);
        if (size < least)
        {
            into.ReportUnreadable(PatchFindings.BadHeader(origin, "PSP", $"It states {size} bytes of at least {least}."));
            return null;
        }

        if (AmdPatch.Parse(body[..(int)size], start, [], out Finding? error) is not { } patch)
        {
            into.ReportUnreadable(error!);
            return null;
        }

        into.Add(patch);
        return HeaderSize + patch.Size + SignatureLength(body.Span[patch.Size..], padding: -patch.Size & (BodyAlignment - 1));
    }

    // The key decides the length, so a long signature shows only by running up to the end or to the next header.
    private static int SignatureLength(ReadOnlySpan<byte> rest, int padding)
    {
        ReadOnlySpan<byte> window = rest[..Math.Min(rest.Length, padding + LongSignature + HeaderSize + AmdHeader.Size)];
        int room = BundleParser.FindNext(window, 0) is >= 0 and int next ? next : rest.Length;
        if (room <= padding + LongSignature)
        {
            return room;
        }

        bool isLong = rest.Slice(padding + ShortSignature, ShortSignature).ContainsAnyExcept((byte)0, (byte)0xFF);
        return padding + (isLong ? LongSignature : ShortSignature);
    }
}
