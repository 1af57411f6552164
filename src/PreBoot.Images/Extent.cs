namespace PreBoot.Images;

/// <summary>A run of bytes in a file.</summary>
internal readonly record struct Extent(int Offset, int Length)
{
    public int End => Offset + Length;

    public bool Contains(long offset) => offset >= Offset && offset < End;

    /// <summary>What is left of this between the parts, which must be ascending. They may reach outside it.</summary>
    public IEnumerable<Extent> Except(IEnumerable<Extent> parts)
    {
        int next = Offset;
        foreach (Extent part in parts)
        {
            if (Math.Min(part.Offset, End) is var end && end > next)
            {
                yield return new(next, end - next);
            }

            next = Math.Max(next, part.End);
        }

        if (next < End)
        {
            yield return new(next, End - next);
        }
    }

    public ReadOnlySpan<byte> In(ReadOnlyMemory<byte> file) => file.Span.Slice(Offset, Length);
}
