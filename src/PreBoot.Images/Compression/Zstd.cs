using ZstdSharp;

namespace PreBoot.Images;

/// <summary>
/// One zstd frame (RFC 8878). Its blocks are walked first, because the decoder takes what follows it for damage.
/// </summary>
internal static class Zstd
{
    private const uint Magic = 0xFD2FB528;
    private const byte HasChecksum = 4, IsSingleSegment = 0x20;
    private const uint RunLengthBlock = 1;

    public static int Decode(BoundedBytes frame, DecompressionTarget target)
    {
        if (frame.U32(0) != Magic)
        {
            return frame.Slice(0, 8ul + frame.U32(4), "a skippable frame").Length;
        }

        frame = frame.Slice(0, LengthOf(frame), "a frame");
        using var decoder = new DecompressionStream(frame.Memory.AsStream());
        target.Append(decoder);
        return frame.Length;
    }

    private static ulong LengthOf(BoundedBytes frame)
    {
        byte descriptor = frame.U8(4);
        bool isSingleSegment = (descriptor & IsSingleSegment) != 0;
        int dictionaryIdSize = (1 << (descriptor & 3)) >> 1;
        int contentSizeSize = descriptor >> 6 == 0 && !isSingleSegment ? 0 : 1 << (descriptor >> 6);
        ulong offset = (ulong)(5 + (isSingleSegment ? 0 : 1) + dictionaryIdSize + contentSizeSize);

        uint header;
        do
        {
            header = frame.U16(offset) | ((uint)frame.U8(offset + 2) << 16);
            offset += 3 + (((header >> 1) & 3) == RunLengthBlock ? 1 : header >> 3);
        }
        while ((header & 1) == 0);

        return offset + ((descriptor & HasChecksum) != 0 ? 4u : 0);
    }
}
