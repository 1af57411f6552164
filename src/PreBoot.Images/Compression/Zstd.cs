using ZstdSharp;

namespace PreBoot.Images;

/// <summary>One zstd frame (RFC 8878). Its blocks are walked, because the decoder takes what follows it for damage.</summary>
internal static class Zstd
{
    private const uint Magic = 0xFD2FB528;
    private const int MagicSize = 4, BlockHeaderSize = 3, ChecksumSize = 4;
    private const byte HasChecksum = 4, IsSingleSegment = 0x20;
    private const uint IsLastBlock = 1, RunLengthBlock = 1;

    public static IEnumerable<ReadOnlyMemory<byte>> Decode(CompressedStream frame)
    {
        if (frame.Peek(MagicSize).U32(0) == Magic)
        {
            return frame.DecodeFramed(Walk(frame), input => new DecompressionStream(input));
        }

        uint skippableSize = frame.Peek(MagicSize + 4).U32(MagicSize);
        frame.Skip(MagicSize + 4L + skippableSize);
        return [];
    }

    private static IEnumerable<long> Walk(CompressedStream frame)
    {
        byte descriptor = frame.Peek(MagicSize + 1).U8(MagicSize);
        bool isSingleSegment = (descriptor & IsSingleSegment) != 0;
        int dictionaryIdSize = (1 << (descriptor & 3)) >> 1;
        int contentSizeSize = descriptor >> 6 == 0 && !isSingleSegment ? 0 : 1 << (descriptor >> 6);
        yield return MagicSize + 1 + (isSingleSegment ? 0 : 1) + dictionaryIdSize + contentSizeSize;

        uint header;
        do
        {
            BoundedBytes block = frame.Peek(BlockHeaderSize);
            header = block.U16(0) | ((uint)block.U8(2) << 16);
            (uint type, uint size) = ((header >> 1) & 3, header >> 3);
            yield return BlockHeaderSize + (type == RunLengthBlock ? 1 : size);
        }
        while ((header & IsLastBlock) == 0);

        yield return (descriptor & HasChecksum) != 0 ? ChecksumSize : 0;
    }
}
