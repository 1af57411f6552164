using System.Runtime.InteropServices;
using PreBoot.Microcode;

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

    // Recognised only so that they can be named.
    Bzip2,
    Lzma,
    Lzop,
}

/// <param name="Content">What came out.</param>
/// <param name="Consumed">How many bytes went in. Anything may follow them.</param>
internal readonly record struct Decompressed(ReadOnlyMemory<byte> Content, int Consumed);

/// <summary>The compression of initrds, kernels and firmware files.</summary>
internal static class Compression
{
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
    public static Decompressed Decompress(ReadOnlyMemory<byte> bytes, PatchOrigin origin, int limit = Limits.DecompressedSize)
    {
        CompressionFormat format = Detect(bytes.Span);
        Func<BoundedBytes, DecompressionTarget, int> decode = format switch
        {
            CompressionFormat.Gzip => Gzip.Decode,
            CompressionFormat.Xz => Xz.Decode,
            CompressionFormat.Zstd => Zstd.Decode,
            CompressionFormat.Lz4Legacy => Lz4.DecodeLegacy,
            CompressionFormat.Lz4Frame => Lz4.DecodeFrame,
            _ => throw new PreBootException(ImageFindings.Unsupported(origin, NameOf(format))),
        };

        var target = new DecompressionTarget(origin.Source, limit);
        int consumed = 0;
        do
        {
            var stream = new BoundedBytes(bytes[consumed..], origin.Advance(consumed), $"{NameOf(format)} stream");
            try
            {
                consumed += decode(stream, target);
            }
            catch (Exception exception) when (exception is not (PreBootException or OutOfMemoryException))
            {
                // The decoders tell of bad data by exceptions of many types.
                throw stream.Damaged($"The decoder says: {exception.Message.TrimEnd('.')}.");
            }
        }
        while (Detect(bytes.Span[consumed..]) == format);

        return new(target.ToMemory(), consumed);
    }

    public static MemoryStream AsStream(this ReadOnlyMemory<byte> bytes) =>
        MemoryMarshal.TryGetArray(bytes, out ArraySegment<byte> segment)
            ? new(segment.Array!, segment.Offset, segment.Count, writable: false)
            : new(bytes.ToArray(), writable: false);
}
