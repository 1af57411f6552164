using PreBoot.Microcode;
using SharpCompress.Compressors;
using SharpCompress.Compressors.BZip2;

namespace PreBoot.Images;

internal enum CompressionFormat
{
    None,
    Gzip,
    Xz,
    Zstd,

    /// <summary>What <c>lz4 -l</c> writes, and the only lz4 that Linux unpacks.</summary>
    Lz4Legacy,
    Lz4Frame,
    Bzip2,
    Lzma,

    /// <summary>Recognised only so that it can be named.</summary>
    Lzop,
}

/// <param name="Content">What came out.</param>
/// <param name="Consumed">How many bytes went in. Anything may follow them.</param>
internal readonly record struct Decompressed(ReadOnlyMemory<byte> Content, int Consumed);

/// <summary>The compression of initrds, kernels and firmware files.</summary>
internal static class Compression
{
    private const int LongestMagic = 9;

    public static CompressionFormat Detect(ByteReader input) => Detect(input.Peek(LongestMagic).Span);

    public static CompressionFormat Detect(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0x1F, 0x8B, 0x08, ..] => CompressionFormat.Gzip,
        [0xFD, 0x37, 0x7A, 0x58, 0x5A, 0x00, ..] => CompressionFormat.Xz,
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => CompressionFormat.Zstd,
        [0x02, 0x21, 0x4C, 0x18, ..] => CompressionFormat.Lz4Legacy,
        [0x04, 0x22, 0x4D, 0x18, ..] => CompressionFormat.Lz4Frame,
        [0x42, 0x5A, 0x68, _, 0x31, 0x41, 0x59, 0x26, ..] => CompressionFormat.Bzip2,
        [0x5D, 0, 0, _, _, 0xFF, 0xFF, 0xFF, 0xFF, ..] => CompressionFormat.Lzma,
        [0x89, 0x4C, 0x5A, 0x4F, 0x00, ..] => CompressionFormat.Lzop,
        _ => CompressionFormat.None,
    };

    /// <summary>The name of the tool that makes it.</summary>
    public static string NameOf(CompressionFormat format) => format switch
    {
        CompressionFormat.Gzip => "gzip",
        CompressionFormat.Xz => "xz",
        CompressionFormat.Zstd => "zstd",
        CompressionFormat.Lz4Legacy or CompressionFormat.Lz4Frame => "lz4",
        CompressionFormat.Bzip2 => "bzip2",
        CompressionFormat.Lzma => "lzma",
        CompressionFormat.Lzop => "lzop",
        _ => "unknown",
    };

    /// <summary>Decompresses the stream that starts the bytes, and any of the same format that follow it directly.</summary>
    /// <exception cref="PreBootException">It is damaged, of an unsupported format, or gives more than the limit.</exception>
    public static Decompressed Decompress(ReadOnlyMemory<byte> bytes, PatchOrigin origin, int limit = Limits.DecompressedSize) =>
        Decompress(bytes, origin, new ReadBudget(origin.Source, limit));

    public static Decompressed Decompress(ReadOnlyMemory<byte> bytes, PatchOrigin origin, ReadBudget budget)
    {
        using var input = new ByteReader(bytes);
        using ByteReader content = Open(input, origin, budget);
        return new(budget.Hold(content), (int)input.Position);
    }

    /// <summary>The same, bit by bit. Once the content is read to its end, the input stands just behind the stream.</summary>
    public static ByteReader Open(ByteReader input, PatchOrigin origin, ReadBudget budget) => new(Decode(input, origin, budget));

    private static IEnumerable<ReadOnlyMemory<byte>> Decode(ByteReader input, PatchOrigin origin, ReadBudget budget)
    {
        CompressionFormat format = Detect(input);
        Func<CompressedStream, IEnumerable<ReadOnlyMemory<byte>>> decode = format switch
        {
            CompressionFormat.Gzip => Gzip.Decode,
            CompressionFormat.Xz => Xz.Decode,
            CompressionFormat.Zstd => Zstd.Decode,
            CompressionFormat.Lz4Legacy => Lz4.DecodeLegacy,
            CompressionFormat.Lz4Frame => Lz4.DecodeFrame,
            CompressionFormat.Bzip2 => DecodeBzip2,
            CompressionFormat.Lzma => Xz.DecodeLzma,
            _ => throw new PreBootException(ImageFindings.Unsupported(origin, NameOf(format))),
        };

        bool isSlow = format is CompressionFormat.Xz or CompressionFormat.Lzma or CompressionFormat.Bzip2;
        long start = input.Position, counted = start;
        do
        {
            budget.CountDecoder();
            var stream = new CompressedStream(input, origin.Advance(input.Position - start), $"{NameOf(format)} stream", budget);
            foreach (ReadOnlyMemory<byte> chunk in decode(stream))
            {
                budget.CountUnpacked(chunk.Length);
                if (isSlow)
                {
                    budget.CountSlow(input.Position - counted, chunk.Length);
                    counted = input.Position;
                }

                yield return chunk;
            }
        }
        while (Detect(input) == format);
    }

    private static IEnumerable<ReadOnlyMemory<byte>> DecodeBzip2(CompressedStream stream)
    {
        const int WorkingMemory = 4 << 20;
        stream.Budget.CountDecoder(WorkingMemory / 4);
        return stream.DecodeExactly(input =>
            BZip2Stream.Create(input, CompressionMode.Decompress, decompressConcatenated: false, leaveOpen: true));
    }
}
