using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// A compressed README or signature among patches, as cat leaves it when a distribution compresses its firmware folder.
/// </summary>
internal static class CompressedText
{
    private const int MaxSize = 256 << 10;

    /// <summary>The length of the compressed text that starts the bytes; null if anything else does.</summary>
    public static int? LengthAt(ReadOnlyMemory<byte> bytes)
    {
        if (Compression.Detect(bytes.Span) == CompressionFormat.None)
        {
            return null;
        }

        try
        {
            (ReadOnlyMemory<byte> content, int length) = Compression.Decompress(bytes, new(""), MaxSize);
            return content.Span.ContainsAnyInRange((byte)0, (byte)'\b') || DatFile.Resembles(content.Span) ? null : length;
        }
        catch (PreBootException)
        {
            return null;
        }
    }

    /// <summary>Whether the bytes are such text and then, before any archive, patches.</summary>
    public static bool LeadsBundle(ReadOnlyMemory<byte> bytes)
    {
        ReadOnlySpan<byte> start = bytes.Span[..Math.Min(bytes.Length, MaxSize / 4)];
        int patch = Compression.Detect(start) == CompressionFormat.None ? -1 : BundleParser.FindNext(start, 1);
        return patch > 0 && LengthAt(bytes) is { } length && length <= patch && start[length..patch].IndexOf("07070"u8) < 0;
    }
}
