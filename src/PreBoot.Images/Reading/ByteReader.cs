using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Reads bytes once, from front to back, and can look ahead. It holds no more than it is asked to look at, so a file, a pipe
/// and a decoder's output all cost the same little memory.
/// </summary>
internal sealed class ByteReader : Stream
{
    public const int ChunkSize = 64 << 10;

    private readonly IEnumerator<ReadOnlyMemory<byte>>? chunks;

    // What comes next is the window, then the pending rest of the current chunk, then further chunks.
    private ReadOnlyMemory<byte> window, pending;
    private byte[] lookAhead = [];
    private long position;
    private PreBootException? failure;

    public ByteReader(ReadOnlyMemory<byte> bytes)
    {
        Whole = window = bytes;
        ExpectedLength = bytes.Length;
    }

    /// <param name="chunks">Each need stay valid only until the next is asked for.</param>
    /// <param name="expectedLength">Their total, if it is known.</param>
    public ByteReader(IEnumerable<ReadOnlyMemory<byte>> chunks, long? expectedLength = null)
    {
        this.chunks = chunks.GetEnumerator();
        ExpectedLength = expectedLength;
    }

    /// <summary>All the bytes, if they are in memory anyway.</summary>
    public ReadOnlyMemory<byte>? Whole { get; }

    public long? ExpectedLength { get; }

    public bool IsAtEnd => Available().IsEmpty;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => position;
        set => throw new NotSupportedException();
    }

    /// <summary>The next bytes, fewer only at the end. They are valid until the next call.</summary>
    public ReadOnlyMemory<byte> Peek(int count)
    {
        if (Available().Length < count && chunks is not null)
        {
            Gather(count);
        }

        return window[..Math.Min(count, window.Length)];
    }

    /// <summary>Reads on in pieces, each valid until the next, up to a length or the end.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> ReadChunks(long length = long.MaxValue)
    {
        while (length > 0 && !IsAtEnd)
        {
            ReadOnlyMemory<byte> chunk = Advance((int)Math.Min(length, window.Length));
            length -= chunk.Length;
            yield return chunk;
        }
    }

    /// <summary>False if the end came first.</summary>
    public bool Skip(long count)
    {
        while (count > 0 && !IsAtEnd)
        {
            count -= Advance((int)Math.Min(count, window.Length)).Length;
        }

        return count <= 0;
    }

    public void SkipToEnd() => Skip(long.MaxValue);

    /// <summary>False if there was nothing else.</summary>
    public bool SkipZeros()
    {
        while (!IsAtEnd && window.Span[0] == 0)
        {
            int other = window.Span.IndexOfAnyExcept((byte)0);
            Advance(other < 0 ? window.Length : other);
        }

        return !IsAtEnd;
    }

    /// <summary>Reads bytes to keep, up to a length or the end.</summary>
    public ReadOnlyMemory<byte> Take(int length)
    {
        if (Whole is not null)
        {
            return Advance(Math.Min(length, window.Length));
        }

        if (ExpectedLength - position is >= 0 and long left)
        {
            byte[] room = GC.AllocateUninitializedArray<byte>((int)Math.Min(length, left));
            return room.AsMemory(0, ReadAtLeast(room, room.Length, throwOnEndOfStream: false));
        }

        // A length that a file only claims is not allocated.
        var buffer = new GrowingBuffer();
        foreach (ReadOnlyMemory<byte> chunk in ReadChunks(length))
        {
            buffer.Append(chunk.ToArray());
        }

        return buffer.ToMemory();
    }

    /// <summary>A reader of the next bytes. This one moves on at least as far as that one is read.</summary>
    public ByteReader Slice(long length) =>
        Whole is null ? new(ReadChunks(length)) : new(Advance((int)Math.Min(length, window.Length)));

    public override int Read(Span<byte> buffer)
    {
        ReadOnlyMemory<byte> chunk = Advance(Math.Min(buffer.Length, Available().Length));
        chunk.Span.CopyTo(buffer);
        return chunk.Length;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int ReadByte() => IsAtEnd ? -1 : Advance(1).Span[0];

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        chunks?.Dispose();
        base.Dispose(disposing);
    }

    private ReadOnlyMemory<byte> Advance(int count)
    {
        ReadOnlyMemory<byte> passed = window[..count];
        window = window[count..];
        position += count;
        return passed;
    }

    private ReadOnlyMemory<byte> Available()
    {
        if (window.IsEmpty && FetchPending())
        {
            (window, pending) = (pending, default);
        }

        return window;
    }

    private void Gather(int count)
    {
        byte[] room = lookAhead.Length >= count ? lookAhead : GC.AllocateUninitializedArray<byte>(count);
        window.CopyTo(room);
        int length = window.Length;
        while (length < count && FetchPending())
        {
            int more = Math.Min(count - length, pending.Length);
            pending[..more].CopyTo(room.AsMemory(length));
            pending = pending[more..];
            length += more;
        }

        lookAhead = room;
        window = room.AsMemory(0, length);
    }

    // A source that has failed must not look as if it had simply ended.
    private bool FetchPending()
    {
        if (failure is not null)
        {
            throw failure;
        }

        try
        {
            while (pending.IsEmpty && chunks?.MoveNext() == true)
            {
                pending = chunks.Current;
            }

            return !pending.IsEmpty;
        }
        catch (PreBootException exception)
        {
            failure = exception;
            window = default;
            throw;
        }
    }
}
