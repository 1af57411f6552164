using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The CodeView entry of the debug directory, which names the file that the image was made from. Running an image does not need
/// it, and release builds zero it, so a damaged one counts as none.
/// </summary>
internal static class PeDebugEntry
{
    private const int EntrySize = 28, TypeOffset = 12, DataSizeOffset = 16, DataAddressOffset = 20;
    private const uint CodeViewType = 2;
    private const int MaxEntries = 32;

    /// <param name="headers">The image's headers.</param>
    /// <param name="bytes">The image, as a file or in memory.</param>
    /// <param name="offsetOf">Where in those bytes an address from the image's base is.</param>
    public static string? FindPath(PeHeaders headers, ReadOnlySpan<byte> bytes, Func<uint, long?> offsetOf)
    {
        uint tableSize = Math.Min(headers.Debug.Size, MaxEntries * EntrySize);
        ReadOnlySpan<byte> table = Part(bytes, offsetOf(headers.Debug.Address), tableSize);
        for (; table.Length >= EntrySize; table = table[EntrySize..])
        {
            if (Dwords.Read(table, TypeOffset) == CodeViewType)
            {
                long? offset = offsetOf(Dwords.Read(table, DataAddressOffset));
                return PathIn(Part(bytes, offset, Dwords.Read(table, DataSizeOffset)));
            }
        }

        return null;
    }

    private static string? PathIn(ReadOnlySpan<byte> record)
    {
        // GenFw writes NB10 for an ELF file and MTOC comes from Xcode; Microsoft's and LLVM's linkers write RSDS.
        int pathOffset = record switch
        {
            [(byte)'N', (byte)'B', (byte)'1', (byte)'0', ..] => 16,
            [(byte)'M', (byte)'T', (byte)'O', (byte)'C', ..] => 20,
            [(byte)'R', (byte)'S', (byte)'D', (byte)'S', ..] => 24,
            _ => int.MaxValue,
        };
        return pathOffset < record.Length && record[pathOffset] != 0 ? BoundedBytes.NameIn(record[pathOffset..]) : null;
    }

    private static ReadOnlySpan<byte> Part(ReadOnlySpan<byte> bytes, long? offset, uint size) =>
        offset is { } start && start + size <= bytes.Length ? bytes.Slice((int)start, (int)size) : [];
}
