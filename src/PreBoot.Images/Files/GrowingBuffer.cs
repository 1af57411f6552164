namespace PreBoot.Images;

/// <summary>
/// Collects bytes of unknown number. It never holds much more than what has really arrived, and copies that once.
/// </summary>
internal sealed class GrowingBuffer
{
    private const int FirstChunkSize = 16 << 10;
    private const int MaxChunkSize = 8 << 20;

    private readonly List<ReadOnlyMemory<byte>> chunks = [];

    public long Length { get; private set; }

    /// <summary>The rest of a stream, or null if that is over the limit.</summary>
    /// <param name="stream">The stream.</param>
    /// <param name="limit">In bytes.</param>
    /// <param name="allocate">Gives room of at least some size, if the stream tells its length. By default it is new.</param>
    public static ReadOnlyMemory<byte>? ReadToEnd(Stream stream, int limit, Func<int, byte[]>? allocate = null)
    {
        // Pipes have no length, and devices and /proc files claim 0.
        long length = stream.CanSeek ? stream.Length - stream.Position : 0;
        if (length > limit)
        {
            return null;
        }

        if (length > 0)
        {
            byte[] bytes = allocate?.Invoke((int)length) ?? GC.AllocateUninitializedArray<byte>((int)length);
            return bytes.AsMemory(0, stream.ReadAtLeast(bytes, (int)length, throwOnEndOfStream: false));
        }

        var buffer = new GrowingBuffer();
        return buffer.TryAppend(stream, limit) ? buffer.ToMemory() : default(ReadOnlyMemory<byte>?);
    }

    public void Append(ReadOnlyMemory<byte> chunk)
    {
        chunks.Add(chunk);
        Length += chunk.Length;
    }

    /// <summary>Reads a stream to its end. False if that takes <see cref="Length"/> over the limit.</summary>
    private bool TryAppend(Stream stream, long limit)
    {
        for (int size = FirstChunkSize; Length <= limit; size = Math.Min(size * 2, MaxChunkSize))
        {
            Memory<byte> chunk = GC.AllocateUninitializedArray<byte>(size);
            int count = stream.ReadAtLeast(chunk.Span, size, throwOnEndOfStream: false);
            Append(count < size / 2 ? chunk[..count].ToArray() : chunk[..count]);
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

        Memory<byte> whole = GC.AllocateUninitializedArray<byte>((int)Length);
        int offset = 0;
        foreach (ReadOnlyMemory<byte> chunk in chunks)
        {
            chunk.CopyTo(whole[offset..]);
            offset += chunk.Length;
        }

        return whole;
    }
}
