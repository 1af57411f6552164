using PreBoot.Microcode;
using static PreBoot.Images.PeLayout;

namespace PreBoot.Images;

/// <summary>
/// The CodeView entry of the debug directory, which names the file that the image was made from. Running an image does not need
/// it, and release builds zero it, so a damaged one counts as none.
/// </summary>
internal static class PeDebugEntry
{
    private const int MaxEntries = 32;

    /// <param name="headers">The image's headers.</param>
    /// <param name="bytes">The image, as a file or in memory.</param>
    /// <param name="offsetOf">Where in those bytes an address from the image's base is.</param>
    public static string? FindPath(PeHeaders headers, ReadOnlySpan<byte> bytes, Func<uint, long?> offsetOf)
    {
        uint tableSize = Math.Min(headers.Debug.Size, MaxEntries * DebugEntry.Size);
        ReadOnlySpan<byte> table = Part(bytes, offsetOf(headers.Debug.Address), tableSize);
        for (; table.Length >= DebugEntry.Size; table = table[DebugEntry.Size..])
        {
            if (Dwords.Read(table, DebugEntry.Type) == DebugEntry.CodeViewType)
            {
                long? offset = offsetOf(Dwords.Read(table, DebugEntry.DataAddress));
                return PathIn(Part(bytes, offset, Dwords.Read(table, DebugEntry.DataSize)));
            }
        }

        return null;
    }

    private static string? PathIn(ReadOnlySpan<byte> record)
    {
        // GenFw writes NB10 for an ELF file and MTOC comes from Xcode; Microsoft's and LLVM's linkers write RSDS.
        int pathOffset = record switch
        {
            [(byte)'N', (byte)'B', (byte)'1', (byte)'0', ..] => DebugEntry.Nb10Path,
            [(byte)'M', (byte)'T', (byte)'O', (byte)'C', ..] => DebugEntry.MtocPath,
            [(byte)'R', (byte)'S', (byte)'D', (byte)'S', ..] => DebugEntry.RsdsPath,
            _ => int.MaxValue,
        };
        return pathOffset < record.Length && record[pathOffset] != 0 ? BoundedBytes.NameIn(record[pathOffset..]) : null;
    }

    private static ReadOnlySpan<byte> Part(ReadOnlySpan<byte> bytes, long? offset, uint size) =>
        offset is { } start && start + size <= bytes.Length ? bytes.Slice((int)start, (int)size) : [];
}
