using K4os.Compression.LZ4;
using K4os.Compression.LZ4.Streams;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The two containers of lz4 blocks.</summary>
internal static class Lz4
{
    private const int MagicSize = 4, SizeField = 4, ShortestFrameHeader = 7;
    private const int LegacyBlockSize = 8 << 20;
    private const int MaxExpansion = 255;
    private const byte HasDictionaryId = 1, HasContentChecksum = 4, HasContentSize = 8, HasBlockChecksums = 16;
    private const uint StoredBlock = 0x8000_0000;

    /// <summary>The format has no end mark, but every block except the last is full.</summary>
    public static IEnumerable<ReadOnlyMemory<byte>> DecodeLegacy(CompressedStream stream)
    {
        stream.Skip(MagicSize);
        int decoded = LegacyBlockSize;
        byte[] scratch = [];
        while (decoded == LegacyBlockSize && PeekLegacyBlockSize(stream.Input) is { } size)
        {
            stream.Skip(SizeField);
            int room = (int)Math.Min(LegacyBlockSize, (long)size * MaxExpansion);
            scratch = scratch.Length >= room ? scratch : GC.AllocateUninitializedArray<byte>(room);
            decoded = LZ4Codec.Decode(stream.Peek(size).Span, scratch);
            if (decoded < 0)
            {
                throw stream.Damaged("A block does not decode.");
            }

            stream.Skip(size);
            yield return scratch.AsMemory(0, decoded);
        }
    }

    public static IEnumerable<ReadOnlyMemory<byte>> DecodeFrame(CompressedStream frame) =>
        frame.DecodeFramed(Walk(frame), input => LZ4Stream.Decode(input));

    private static IEnumerable<long> Walk(CompressedStream frame)
    {
        byte flags = frame.Peek(MagicSize + 1).U8(MagicSize);
        yield return ShortestFrameHeader + SizeIf(HasContentSize, 8) + SizeIf(HasDictionaryId, 4);
        while (frame.Peek(SizeField).U32(0) is not 0 and uint size)
        {
            yield return SizeField + (size & ~StoredBlock) + SizeIf(HasBlockChecksums, 4);
        }

        yield return SizeField + SizeIf(HasContentChecksum, 4);

        long SizeIf(byte flag, int size) => (flags & flag) != 0 ? size : 0;
    }

    // A kernel's payload ends with 4 more bytes, its decompressed size.
    private static int? PeekLegacyBlockSize(ByteReader input)
    {
        ReadOnlySpan<byte> next = input.Peek(SizeField + 1).Span;
        uint size = next.Length > SizeField ? Dwords.Read(next, 0) : 0;
        return size > 0 && size <= LZ4Codec.MaximumOutputSize(LegacyBlockSize) ? (int)size : null;
    }
}
