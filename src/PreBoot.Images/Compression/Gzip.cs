using System.IO.Compression;
using System.IO.Hashing;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>One gzip member (RFC 1952). GZipStream would neither tell where it ends nor notice that it is cut short.</summary>
internal static class Gzip
{
    private const int HeaderSize = 10;
    private const int TrailerSize = 8;
    private const int ShortestDeflateData = 2;
    private const byte HasHeaderCrc = 2, HasExtra = 4, HasName = 8, HasComment = 16;

    /// <summary>More than DeflateStream reads ahead.</summary>
    private const int ReadAhead = 128 << 10;

    public static int Decode(BoundedBytes member, DecompressionTarget target)
    {
        int start = DataOffset(member);
        long lengthBefore = target.Length;
        var crc = new Crc32();
        using MemoryStream input = member.Memory[start..].AsStream();
        using var inflater = new DeflateStream(input, CompressionMode.Decompress, leaveOpen: true);
        target.Append(inflater, chunk => crc.Append(chunk.Span));

        // The data ended somewhere in the last piece that was read. The trailer, whose content is now known, shows where.
        Span<byte> trailer = stackalloc byte[TrailerSize];
        Dwords.Write(trailer, 0, crc.GetCurrentHashAsUInt32());
        Dwords.Write(trailer, 4, (uint)(target.Length - lengthBefore));
        int to = Math.Min(member.Length, start + (int)input.Position + TrailerSize);
        int from = Math.Min(to, Math.Max(start + ShortestDeflateData, to - ReadAhead));
        return member.Span[from..to].IndexOf(trailer) is >= 0 and int found
            ? from + found + TrailerSize
            : throw member.Damaged("It does not end with the checksum and length of its content.");
    }

    private static int DataOffset(BoundedBytes member)
    {
        byte flags = member.U8(3);
        int offset = HeaderSize + ((flags & HasExtra) != 0 ? 2 + member.U16(HeaderSize) : 0);
        foreach (byte text in (ReadOnlySpan<byte>)[HasName, HasComment])
        {
            while ((flags & text) != 0 && member.U8((ulong)offset++) != 0)
            {
            }
        }

        return member.Slice(0, (ulong)offset + ((flags & HasHeaderCrc) != 0 ? 2u : 0), "a header").Length;
    }
}
