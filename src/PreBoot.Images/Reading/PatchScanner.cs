using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Searches any bytes for patches. It asks more of a header than a loader does, so that chance makes none.</summary>
internal static class PatchScanner
{
    /// <summary>Each damaged patch costs a pass over the bytes that it claims, so only so many are searched inside.</summary>
    private const int MaxSecondLooks = 16;

    /// <summary>Adds what it finds, and returns where each patch or container lies, ascending and without overlap.</summary>
    public static List<Extent> Scan(ReadOnlyMemory<byte> bytes, PatchOrigin origin, PatchSetBuilder into)
    {
        ReadOnlySpan<byte> span = bytes.Span;
        List<Extent> found = [];
        int secondLooks = 0;
        for (int start = FindNext(span, 0); start >= 0; start = FindNext(span, found[^1].End))
        {
            var one = new PatchSetBuilder();
            int length = BundleParser.ParseOne(bytes[start..], origin.Advance(start), one);
            PatchSet set = one.Build();
            into.Add(set);

            // What is left of a removed patch may claim bytes that now hold other patches.
            if (set.Patches.Count == 0 && !PspImage.Resembles(span[start..]) && secondLooks++ < MaxSecondLooks
                && FindNext(span[..(start + length)], start + 1) is >= 0 and int inner)
            {
                length = inner - start;
            }

            found.Add(new(start, length));
        }

        return found;
    }

    public static bool StartsWithPatch(ReadOnlySpan<byte> bytes) =>
        IsIntel(bytes) || IsContainer(bytes) || IsBareAmd(bytes) || PspImage.Resembles(bytes);

    /// <summary>The offset of the first header at or after <paramref name="start"/>, or -1.</summary>
    private static int FindNext(ReadOnlySpan<byte> bytes, int start)
    {
        // Each header has one telling byte, which vector instructions find: the version, the magic, or half of the format.
        const byte Intel = 1, Container = (byte)'D', BareAmd = 0x80;
        const int BareAmdOffset = AmdHeader.FormatOffset + 1;
        for (int at = start; bytes[at..].IndexOfAny(Intel, Container, BareAmd) is >= 0 and int distance; at++)
        {
            at += distance;
            if (bytes[at] == Intel ? IsIntel(bytes[at..]) : bytes[at] == Container && IsContainer(bytes[at..]))
            {
                return at;
            }

            if (bytes[at] == BareAmd && at - BareAmdOffset >= start && IsBareAmd(bytes[(at - BareAmdOffset)..]))
            {
                int wrapper = at - BareAmdOffset - PspImage.HeaderSize;
                return wrapper >= start && PspImage.Resembles(bytes[wrapper..]) ? wrapper : at - BareAmdOffset;
            }
        }

        return -1;
    }

    private static bool IsIntel(ReadOnlySpan<byte> bytes) =>
        IntelHeader.Resembles(bytes) && IntelHeader.IsSound(bytes) && new IntelHeader(bytes) is var header
        && IsDecimal(header.Date) && header.Target is { Signature.Value: >= 0x500 and < 0x1000_0000, PlatformMask: <= 0xFF };

    private static bool IsBareAmd(ReadOnlySpan<byte> bytes) =>
        AmdHeader.Resembles(bytes) && new AmdHeader(bytes) is { IsChipsetSpecific: false } header && IsDecimal(header.Date);

    private static bool IsContainer(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= AmdContainer.HeaderSize && AmdContainer.StartsWithMagic(bytes)
        && Dwords.Read(bytes, 4) == AmdContainer.TableType
        && (long)AmdContainer.HeaderSize + Dwords.Read(bytes, 8) + AmdContainer.SectionHeaderSize is var firstPatch
        && firstPatch < bytes.Length && AmdHeader.Resembles(bytes[(int)firstPatch..]);

    // Adding 6 carries out of exactly those digits that are over 9.
    private static bool IsDecimal(PatchDate date) =>
        (((date.Packed + 0x6666_6666ul) ^ date.Packed ^ 0x6666_6666ul) & 0x1_1111_1110) == 0;
}
