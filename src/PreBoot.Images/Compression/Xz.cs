using PreBoot.Microcode;
using SharpCompress.Compressors.Xz;

namespace PreBoot.Images;

/// <summary>
/// One xz stream. It is walked first, to find its end and to see what the decoder would allocate before it does.
/// </summary>
internal static class Xz
{
    private const int HeaderSize = 12;
    private const int FooterSize = 12;
    private const byte HasCompressedSize = 0x40, HasUncompressedSize = 0x80;
    private const ulong Lzma2Filter = 0x21;

    /// <summary>xz -9 uses 64 MiB, and the kernel's build 128.</summary>
    private const int MaxDictionarySize = 256 << 20;

    public static int Decode(BoundedBytes stream, DecompressionTarget target)
    {
        int check = stream.U8(7) & 0xF;
        ulong checkSize = check == 0 ? 0 : 4ul << ((check - 1) / 3);
        ulong offset = HeaderSize, contentSize = 0;
        while (stream.U8(offset) is not 0 and byte headerWords)
        {
            BoundedBytes header = stream.Slice(offset, (headerWords + 1ul) * 4, "a block header");
            target.ChargeDecoder(DictionarySize(header) / 16);
            offset = AlignUp(SkipChunks(stream, offset + (ulong)header.Length, ref contentSize)) + checkSize;
        }

        target.Expect(contentSize);
        stream = stream.Slice(0, SkipIndex(stream, offset) + FooterSize, "a stream");
        using var decoder = new XZStream(stream.Memory.AsStream());
        target.Append(decoder);
        return stream.Length;
    }

    private static long DictionarySize(BoundedBytes header)
    {
        byte flags = header.U8(1);
        ulong offset = 2;
        _ = (flags & HasCompressedSize) != 0 ? ReadNumber(header, ref offset) : 0;
        _ = (flags & HasUncompressedSize) != 0 ? ReadNumber(header, ref offset) : 0;
        for (int earlierFilters = flags & 3; earlierFilters > 0; earlierFilters--)
        {
            ulong filter = ReadNumber(header, ref offset), propertiesSize = ReadNumber(header, ref offset);
            offset += filter != Lzma2Filter ? propertiesSize : throw header.Damaged("LZMA2 is not the last filter of a block.");
        }

        if (ReadNumber(header, ref offset) != Lzma2Filter || ReadNumber(header, ref offset) != 1)
        {
            throw header.Damaged("The last filter of a block is not LZMA2.");
        }

        int bits = Math.Min((int)header.U8(offset), 40);
        long size = (2L | (bits & 1L)) << ((bits / 2) + 11);
        return size <= MaxDictionarySize
            ? size
            : throw header.Damaged(
                $"It asks for a dictionary of {ByteSize.Format(size)}; the limit is {ByteSize.Format(MaxDictionarySize)}.");
    }

    /// <summary>LZMA2 is a run of chunks, stored (control 1 or 2) or compressed (from 0x80), and then a 0.</summary>
    private static ulong SkipChunks(BoundedBytes stream, ulong offset, ref ulong contentSize)
    {
        while (stream.U8(offset) is not 0 and byte control)
        {
            ulong size = SizeAt(offset + 1);
            contentSize += size + (control >= 0x80 ? (control & 0x1Ful) << 16 : 0);
            offset += control < 0x80 ? 3 + size : (control >= 0xC0 ? 6u : 5u) + SizeAt(offset + 3);
        }

        return offset + 1;

        ulong SizeAt(ulong at) => ((ulong)stream.U8(at) << 8) + stream.U8(at + 1) + 1;
    }

    /// <summary>The index is a 0, a count, two numbers for each block, padding and a CRC.</summary>
    private static ulong SkipIndex(BoundedBytes stream, ulong offset)
    {
        offset++;
        for (ulong records = ReadNumber(stream, ref offset); records > 0; records--)
        {
            ReadNumber(stream, ref offset);
            ReadNumber(stream, ref offset);
        }

        return AlignUp(offset) + 4;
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

    private static ulong AlignUp(ulong offset) => (offset + 3) & ~3ul;
}
