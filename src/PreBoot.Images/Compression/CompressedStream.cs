using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// One compressed stream on its way into a decoder. Anything may follow it in an initrd, so its exact end has to be found.
/// </summary>
internal sealed class CompressedStream(ByteReader input, PatchOrigin origin, string format, ReadBudget budget)
{
    /// <summary>No more than DeflateStream takes at once, so that it never leaves a piece half read.</summary>
    public const int PieceSize = 8 << 10;

    private readonly long start = input.Position;

    public ByteReader Input => input;

    public ReadBudget Budget => budget;

    public long Offset => input.Position - start;

    public byte NextByte => Peek(1).U8(0);

    /// <exception cref="PreBootException">There are fewer bytes.</exception>
    public BoundedBytes Peek(int count) =>
        input.Peek(count) is var bytes && bytes.Length == count ? new(bytes, origin.Advance(Offset), format) : throw CutShort();

    public void Skip(long count)
    {
        if (!input.Skip(count))
        {
            throw CutShort();
        }
    }

    public PreBootException Damaged(string cause) => new(ImageFindings.Damaged(origin, format, cause));

    /// <summary>For a decoder that must be given its stream and nothing more.</summary>
    /// <param name="lengths">Of the stream's pieces. Each is asked for when the input stands at its start.</param>
    /// <param name="open">Makes the decoder.</param>
    public IEnumerable<ReadOnlyMemory<byte>> DecodeFramed(IEnumerable<long> lengths, Func<Stream, Stream> open)
    {
        var frame = new ByteReader(lengths.SelectMany(Pass));
        return Run(frame, open, frame.SkipToEnd);
    }

    /// <summary>
    /// The same for a decoder that must give all its content in one read. The stream is held in memory for that.
    /// </summary>
    /// <param name="lengths">Of the stream's pieces.</param>
    /// <param name="contentSize">Asked for once they have all passed.</param>
    /// <param name="open">Makes the decoder.</param>
    public IEnumerable<ReadOnlyMemory<byte>> DecodeAtOnce(
        IEnumerable<long> lengths, Func<int> contentSize, Func<Stream, Stream> open)
    {
        using var pieces = new ByteReader(lengths.SelectMany(Pass));
        var frame = new ByteReader(budget.Hold(pieces));
        return Run(frame, open, frame.SkipToEnd, Math.Max(contentSize(), 1));
    }

    /// <summary>For a decoder that stops at the stream's last byte.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> DecodeExactly(Func<Stream, Stream> open)
    {
        long first = input.Position;
        var pieces = new ByteReader(Preview());
        return Run(pieces, open, () => Skip(first + pieces.Position - input.Position));
    }

    /// <summary>For a decoder that reads ahead. The input is left at the start of the last piece that it took.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> DecodeGreedily(Func<Stream, Stream> open, Action findEnd) =>
        Run(new ByteReader(Preview()), open, findEnd);

    private PreBootException CutShort() => Damaged("It ends too soon.");

    private IEnumerable<ReadOnlyMemory<byte>> Pass(long length)
    {
        foreach (ReadOnlyMemory<byte> chunk in input.ReadChunks(length))
        {
            length -= chunk.Length;
            yield return chunk;
        }

        if (length > 0)
        {
            throw CutShort();
        }
    }

    // Some decoders would take the end of the input for the end of the stream, or go on decoding nothing for ever.
    private IEnumerable<ReadOnlyMemory<byte>> Preview()
    {
        while (input.Peek(PieceSize) is { IsEmpty: false } piece)
        {
            yield return piece;
            input.Skip(piece.Length);
        }

        throw CutShort();
    }

    private IEnumerable<ReadOnlyMemory<byte>> Run(
        Stream source, Func<Stream, Stream> open, Action finish, int readSize = ByteReader.ChunkSize)
    {
        byte[] buffer = GC.AllocateUninitializedArray<byte>(readSize);
        using Stream decoder = Guarded(() => open(source));
        Func<int> read = () => decoder.Read(buffer, 0, buffer.Length);
        while (Guarded(read) is > 0 and int count)
        {
            yield return buffer.AsMemory(0, count);
        }

        finish();
    }

    // The decoders tell of bad data by exceptions of many types.
    private T Guarded<T>(Func<T> step)
    {
        try
        {
            return step();
        }
        catch (Exception exception) when (exception is not (PreBootException or OutOfMemoryException))
        {
            throw Damaged($"The decoder says: {exception.Message.TrimEnd('.')}.");
        }
    }
}
