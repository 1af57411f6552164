using K4os.Compression.LZ4;
using K4os.Compression.LZ4.Streams;

namespace PreBoot.Images;

/// <summary>The two containers of lz4 blocks.</summary>
internal static class Lz4
{
    private const int LegacyBlockSize = 8 << 20;
    private const int MaxExpansion = 255;
    private const byte HasDictionaryId = 1, HasContentChecksum = 4, HasContentSize = 8, HasBlockChecksums = 16;
    private const uint StoredBlock = 0x8000_0000;

    /// <summary>The format has no end mark, but every block except the last is full.</summary>
    public static int DecodeLegacy(BoundedBytes stream, DecompressionTarget target)
    {
        int offset = 4;
        int decoded = LegacyBlockSize;
        byte[] scratch = [];
        while (decoded == LegacyBlockSize && StartsLegacyBlock(stream, offset))
        {
            BoundedBytes block = stream.Slice((ulong)offset + 4, stream.U32((ulong)offset), "a block");
            int room = (int)Math.Min(LegacyBlockSize, (long)block.Length * MaxExpansion);
            scratch = scratch.Length >= room ? scratch : GC.AllocateUninitializedArray<byte>(room);
            decoded = LZ4Codec.Decode(block.Span, scratch);
            target.Append(decoded >= 0 ? scratch.AsSpan(0, decoded) : throw block.Damaged("A block does not decode."));
            offset += 4 + block.Length;
        }

        return offset;
    }

    public static int DecodeFrame(BoundedBytes frame, DecompressionTarget target)
    {
        byte flags = frame.U8(4);
        ulong offset = 7ul + ((flags & HasContentSize) != 0 ? 8u : 0) + ((flags & HasDictionaryId) != 0 ? 4u : 0);
        while (frame.U32(offset) is not 0 and uint size)
        {
            offset += 4ul + (size & ~StoredBlock) + ((flags & HasBlockChecksums) != 0 ? 4u : 0);
        }

        frame = frame.Slice(0, offset + 4 + ((flags & HasContentChecksum) != 0 ? 4u : 0), "a frame");
        using Stream decoder = LZ4Stream.Decode(frame.Memory.AsStream());
        target.Append(decoder);
        return frame.Length;
    }

    // A kernel's payload ends with 4 more bytes, its decompressed size.
    private static bool StartsLegacyBlock(BoundedBytes stream, int offset) =>
        stream.Length - offset > 4 && stream.U32((ulong)offset) is > 0 and uint size
            && size <= LZ4Codec.MaximumOutputSize(LegacyBlockSize);
}
