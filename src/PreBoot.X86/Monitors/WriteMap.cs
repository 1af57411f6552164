using System.Runtime.CompilerServices;

namespace PreBoot.X86;

/// <summary>For each byte of a page, its last write as the <see cref="RaceDetector"/> numbers them, or 0.</summary>
internal sealed class WriteMap
{
    // Processors share a few words of a page, so it is kept in lines that exist only once they are written.
    private const int LineSize = 64;

    private Lines lines;

    /// <summary>The numbers from an offset on, up to the end of a range or of the line; empty if they are all 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Next(ref int offset, int end)
    {
        int start = offset;
        offset = Math.Min(end, (start | (LineSize - 1)) + 1);
        return lines[start / LineSize] is { } line ? line.AsSpan(start % LineSize, offset - start) : [];
    }

    public int At(int offset) => lines[offset / LineSize]?[offset % LineSize] ?? 0;

    public bool HasAny(int offset, int length)
    {
        for (int end = offset + length; offset < end;)
        {
            foreach (int number in Next(ref offset, end))
            {
                if (number != 0)
                {
                    return true;
                }
            }
        }

        return false;
    }

    public void Fill(int offset, int length, int number)
    {
        for (int end = offset + length; offset < end; offset++)
        {
            (lines[offset / LineSize] ??= new int[LineSize])[offset % LineSize] = number;
        }
    }

    [InlineArray(Page.Size / LineSize)]
    private struct Lines
    {
        private int[]? first;
    }
}
