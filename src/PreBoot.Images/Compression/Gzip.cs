using System.IO.Compression;
using System.IO.Hashing;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One gzip member (RFC 1952). GZipStream would neither tell where it ends nor notice that it is cut short.</summary>
internal static class Gzip
{
    private const int HeaderSize = 10, FlagsOffset = 3, TrailerSize = 8;
    private const int ShortestDeflateData = 2;
    private const byte HasHeaderCrc = 2, HasExtra = 4, HasName = 8, HasComment = 16;

    public static IEnumerable<ReadOnlyMemory<byte>> Decode(CompressedStream member)
    {
        SkipHeader(member);
        long earliestEnd = member.Offset + ShortestDeflateData;
        var crc = new Crc32();
        uint length = 0;
        foreach (ReadOnlyMemory<byte> chunk in member.DecodeGreedily(Inflate, SkipTrailer))
        {
            crc.Append(chunk.Span);
            length += (uint)chunk.Length;
            yield return chunk;
        }

        // The data ended somewhere in the last piece that was read. The trailer, whose content is now known, shows where.
        void SkipTrailer()
        {
            Span<byte> trailer = stackalloc byte[TrailerSize];
            Dwords.Write(trailer, 0, crc.GetCurrentHashAsUInt32());
            Dwords.Write(trailer, 4, length);
            member.Skip(earliestEnd - member.Offset);
            int found = member.Input.Peek(CompressedStream.PieceSize + TrailerSize).Span.IndexOf(trailer);
            if (found < 0)
            {
                throw member.Damaged("It does not end with the checksum and length of its content.");
            }

            member.Skip(found + TrailerSize);
        }
    }

    private static DeflateStream Inflate(Stream input) => new(input, CompressionMode.Decompress);

    private static void SkipHeader(CompressedStream member)
    {
        byte flags = member.Peek(HeaderSize).U8(FlagsOffset);
        member.Skip(HeaderSize);
        if ((flags & HasExtra) != 0)
        {
            member.Skip(2 + member.Peek(2).U16(0));
        }

        for (int texts = byte.PopCount((byte)(flags & (HasName | HasComment))); texts > 0; texts--)
        {
            int end = member.Input.Peek(ushort.MaxValue).Span.IndexOf((byte)0);
            member.Skip(end >= 0 ? end + 1 : throw member.Damaged("The name or comment in its header has no end."));
        }

        member.Skip((flags & HasHeaderCrc) != 0 ? 2 : 0);
    }
}
