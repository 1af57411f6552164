using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Takes what the decoders give, up to a limit.</summary>
internal sealed class DecompressionTarget(string source, int limit)
{
    /// <summary>Setting up a decoder costs about as much as decoding this many bytes.</summary>
    private const int CostOfDecoder = 64 << 10;

    private readonly GrowingBuffer buffer = new();
    private long setUpCost;

    public long Length => buffer.Length;

    /// <summary>Refuses before decoding, where the format states how much is to come.</summary>
    public void Expect(ulong size)
    {
        if (Length > limit || size > (ulong)(limit - Length))
        {
            throw new PreBootException(FileFindings.TooLarge(source, "once decompressed", Limits.DecompressedSize));
        }
    }

    /// <summary>Counts a decoder's working memory, so that a run of empty streams is refused as soon as a large one.</summary>
    public void ChargeDecoder(long workingMemory = 0)
    {
        setUpCost += CostOfDecoder + workingMemory;
        if (setUpCost > 4L * Limits.DecompressedSize)
        {
            throw new PreBootException(FileFindings.OverLimit(source, "too many compressed blocks"));
        }
    }

    public void Append(Stream decoder, Action<ReadOnlyMemory<byte>>? inspect = null)
    {
        ChargeDecoder();
        buffer.TryAppend(decoder, limit, inspect);
        Expect(0);
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        Expect((ulong)bytes.Length);
        buffer.Append(bytes.ToArray());
    }

    public ReadOnlyMemory<byte> ToMemory() => buffer.ToMemory();
}
