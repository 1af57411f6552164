using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// An input, seen through a buffer that stays in the processor's cache. Fresh memory for a whole release would cost several
/// times as much as checking it, and mapping the files is slower than this too.
/// </summary>
internal sealed class ByteWindow
{
    public const int BufferSize = 64 << 10;

    [ThreadStatic]
    private static byte[]? threadsBuffer;

    private readonly PosixFile? file;
    private readonly byte[] buffer = [];
    private ReadOnlyMemory<byte> visible;
    private int start;

    /// <summary>Sees bytes that are in memory already.</summary>
    public ByteWindow(ReadOnlyMemory<byte> bytes) => (visible, Length) = (bytes, bytes.Length);

    /// <summary>Sees a regular file, until this thread opens its next window on one.</summary>
    public ByteWindow(PosixFile file, int length)
    {
        this.file = file;
        buffer = threadsBuffer ??= GC.AllocateUninitializedArray<byte>(BufferSize);
        visible = buffer.AsMemory(0, file.ReadAt(0, buffer.AsSpan(0, Math.Min(length, BufferSize))));

        // Files in /sys claim more than they have.
        Length = visible.Length < BufferSize ? visible.Length : length;
    }

    public int Length { get; }

    /// <summary>At least so many bytes from an offset on, which the input must have. They last until the next call.</summary>
    public ReadOnlySpan<byte> From(int offset, int least)
    {
        if (!Shows(offset, least))
        {
            (start, visible) = (offset, buffer.AsMemory(0, Math.Min(Length - offset, BufferSize)));
            ReadExactly(offset, buffer.AsSpan(0, visible.Length));
        }

        return visible.Span[(offset - start)..];
    }

    /// <summary>Copies bytes without moving the window.</summary>
    public void Peek(int offset, Span<byte> into)
    {
        if (Shows(offset, into.Length))
        {
            visible.Span.Slice(offset - start, into.Length).CopyTo(into);
        }
        else
        {
            ReadExactly(offset, into);
        }
    }

    /// <summary>The sum of a whole number of dwords.</summary>
    public uint Sum(int offset, int length)
    {
        uint sum = 0;
        for (int end = offset + length; offset < end;)
        {
            ReadOnlySpan<byte> part = From(offset, sizeof(uint));
            part = part[..(Math.Min(part.Length, end - offset) & ~3)];
            sum += Dwords.Sum(part);
            offset += part.Length;
        }

        return sum;
    }

    /// <summary>The offset of a pattern's first occurrence at or after an offset, or -1.</summary>
    public int Find(ReadOnlySpan<byte> pattern, int offset)
    {
        while (offset + pattern.Length <= Length)
        {
            ReadOnlySpan<byte> part = From(offset, pattern.Length);
            if (part.IndexOf(pattern) is >= 0 and int distance)
            {
                return offset + distance;
            }

            offset += part.Length - pattern.Length + 1;
        }

        return -1;
    }

    private bool Shows(int offset, int length) => offset >= start && offset + length <= start + visible.Length;

    private void ReadExactly(int offset, Span<byte> into)
    {
        if (file!.ReadAt(offset, into) < into.Length)
        {
            throw new ErrnoException(Errno.EIO, "it changed while it was read");
        }
    }
}
