using System.Buffers.Binary;
using PreBoot.Microcode;
using SharpCompress.Compressors.LZMA;
using SharpCompress.Compressors.Xz;

namespace PreBoot.Images;

/// <summary>
/// One xz stream, or one of its forerunner lzma. Each header is read ahead of the decoder, to see what that would allocate.
/// </summary>
internal static class Xz
{
    private const int HeaderSize = 12, FooterSize = 12, CheckTypeOffset = 7, CrcSize = 4, LongestNumber = 9;
    private const byte HasCompressedSize = 0x40, HasUncompressedSize = 0x80, EarlierFilters = 3;
    private const ulong Lzma2Filter = 0x21;

    /// <summary>xz -9 uses 64 MiB, and the kernel's build 128.</summary>
    private const int MaxDictionarySize = 256 << 20;

    /// <summary>lzma -9 uses 64 MiB.</summary>
    private const int MaxLzmaDictionarySize = 128 << 20;

    /// <summary>Of a stream with a branch filter. A kernel, which is what has one, is a tenth of that.</summary>
    private const int MaxFilteredSize = 512 << 20;

    public static IEnumerable<ReadOnlyMemory<byte>> Decode(CompressedStream stream)
    {
        const int FlagsOffset = HeaderSize + 1;
        BoundedBytes start = stream.Peek(FlagsOffset + 1);
        if (start.U8(HeaderSize) == 0 || (start.U8(FlagsOffset) & EarlierFilters) == 0)
        {
            return stream.DecodeFramed(Walk(stream, _ => { }), input => new XZStream(input));
        }

        // SharpCompress 0.50 undoes the x86 branch filter for each read alone, and so misses a call that spans two.
        long contentSize = 0;
        return stream.DecodeAtOnce(Walk(stream, size => contentSize += size), CheckSize, input => new XZStream(input));

        int CheckSize() => contentSize <= MaxFilteredSize
            ? (int)contentSize
            : throw stream.Damaged($"With a branch filter, the limit is {ByteSize.Format(MaxFilteredSize)} of content.");
    }

    public static IEnumerable<ReadOnlyMemory<byte>> DecodeLzma(CompressedStream stream)
    {
        const int DictionarySizeOffset = 1, PropertiesSize = 5, LzmaHeaderSize = 13, Unknown = -1;
        BoundedBytes header = stream.Peek(LzmaHeaderSize);
        CheckDictionary(stream, header.U32(DictionarySizeOffset), MaxLzmaDictionarySize);
        byte[] properties = header.Span[..PropertiesSize].ToArray();
        stream.Skip(LzmaHeaderSize);
        return stream.DecodeExactly(input => LzmaStream.Create(properties, input, Unknown, Unknown, leaveOpen: true));
    }

    /// <summary>The length of each piece of the stream (The .xz File Format, sections 2 to 4).</summary>
    private static IEnumerable<long> Walk(CompressedStream stream, Action<int> countContent)
    {
        int checkType = stream.Peek(HeaderSize).U8(CheckTypeOffset) & 0xF;
        int checkSize = checkType == 0 ? 0 : 4 << ((checkType - 1) / 3);
        yield return HeaderSize;
        while (stream.NextByte is not 0 and byte headerWords)
        {
            BoundedBytes header = stream.Peek((headerWords + 1) * 4);
            CheckDictionary(stream, DictionarySize(header), MaxDictionarySize);
            yield return header.Length;
            while (stream.NextByte != 0)
            {
                (long length, int contentSize) = MeasureChunk(stream);
                countContent(contentSize);
                yield return length;
            }

            yield return 1;
            yield return PaddingAt(stream.Offset) + checkSize;
        }

        // The index is a 0, a count, two numbers for each block, padding and a CRC.
        yield return 1;
        (ulong blocks, long countLength) = PeekNumber(stream);
        yield return countLength;
        for (ulong numbers = 2 * Math.Min(blocks, Limits.Members); numbers > 0; numbers--)
        {
            yield return PeekNumber(stream).Length;
        }

        yield return PaddingAt(stream.Offset) + CrcSize + FooterSize;
    }

    private static long PaddingAt(long offset) => offset.AlignUp(4) - offset;

    /// <summary>An LZMA2 chunk is stored or compressed, and a compressed one may bring new properties.</summary>
    private static (long Length, int ContentSize) MeasureChunk(CompressedStream stream)
    {
        const byte IsCompressed = 0x80, HasProperties = 0xC0, HighSizeBits = 0x1F;
        byte control = stream.NextByte;
        int sizeOffset = control < IsCompressed ? 1 : 3;
        int size = BinaryPrimitives.ReadUInt16BigEndian(stream.Peek(sizeOffset + 2).Span[sizeOffset..]) + 1;
        int highBits = control < IsCompressed ? 0 : (control & HighSizeBits) << 16;
        int contentSize = highBits + BinaryPrimitives.ReadUInt16BigEndian(stream.Peek(3).Span[1..]) + 1;
        return (sizeOffset + 2 + (control >= HasProperties ? 1 : 0) + size, contentSize);
    }

    private static void CheckDictionary(CompressedStream stream, long size, int limit)
    {
        if (size > limit)
        {
            throw stream.Damaged(
                $"It asks for a dictionary of {ByteSize.Format(size)}; the limit is {ByteSize.Format(limit)}.");
        }

        stream.Budget.CountDecoder(size / 16);
    }

    private static long DictionarySize(BoundedBytes header)
    {
        byte flags = header.U8(1);
        ulong offset = 2;
        for (int sizes = byte.PopCount((byte)(flags & (HasCompressedSize | HasUncompressedSize))); sizes > 0; sizes--)
        {
            ReadNumber(header, ref offset);
        }

        for (int earlierFilters = flags & EarlierFilters; earlierFilters > 0; earlierFilters--)
        {
            ulong filter = ReadNumber(header, ref offset), propertiesSize = ReadNumber(header, ref offset);
            offset += filter != Lzma2Filter ? propertiesSize : throw header.Damaged("LZMA2 is not the last filter of a block.");
        }

        if (ReadNumber(header, ref offset) != Lzma2Filter || ReadNumber(header, ref offset) != 1)
        {
            throw header.Damaged("The last filter of a block is not LZMA2.");
        }

        int bits = Math.Min((int)header.U8(offset), 40);
        return (2L | (bits & 1L)) << ((bits / 2) + 11);
    }

    private static (ulong Value, long Length) PeekNumber(CompressedStream stream)
    {
        ulong length = 0;
        return (ReadNumber(stream.Peek(LongestNumber), ref length), (long)length);
    }

    private static ulong ReadNumber(BoundedBytes bytes, ref ulong offset)
    {
        ulong value = 0;
        for (int shift = 0; shift < 63; shift += 7)
        {
            byte next = bytes.U8(offset++);
            value |= (next & 0x7Ful) << shift;
            if (next < 0x80)
            {
                return value;
            }
        }

        throw bytes.Damaged("A number is longer than 9 bytes.");
    }
}
