namespace PreBoot.Images;

/// <summary>Collects bytes of unknown number. It never holds much more than what has really arrived, and copies that once.</summary>
internal sealed class GrowingBuffer
{
    private const int FirstChunkSize = 16 << 10;
    private const int MaxChunkSize = 8 << 20;

    private readonly List<ReadOnlyMemory<byte>> chunks = [];

    public long Length { get; private set; }

    /// <summary>Takes over the first bytes of an array.</summary>
    public void Append(byte[] chunk, int count)
    {
        chunks.Add(count < chunk.Length / 2 ? chunk.AsSpan(0, count).ToArray() : chunk.AsMemory(0, count));
        Length += count;
    }

    /// <summary>Reads a stream to its end. False if that takes <see cref="Length"/> over the limit.</summary>
    public bool TryAppend(Stream stream, long limit, Action<ReadOnlyMemory<byte>>? inspect = null)
    {
        for (int size = FirstChunkSize; Length <= limit; size = Math.Min(size * 2, MaxChunkSize))
        {
            byte[] chunk = GC.AllocateUninitializedArray<byte>(size);
            int count = stream.ReadAtLeast(chunk, size, throwOnEndOfStream: false);
            inspect?.Invoke(chunk.AsMemory(0, count));
            Append(chunk, count);
            if (count < size)
            {
                break;
            }
        }

        return Length <= limit;
    }

    public ReadOnlyMemory<byte> ToMemory()
    {
        if (chunks.Count == 1)
        {
            return chunks[0];
        }

        byte[] whole = GC.AllocateUninitializedArray<byte>((int)Length);
        int offset = 0;
        foreach (ReadOnlyMemory<byte> chunk in chunks)
        {
            chunk.CopyTo(whole.AsMemory(offset));
            offset += chunk.Length;
        }

        return whole;
    }
}
