using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What reading one file may cost, in all its layers together.</summary>
/// <param name="source">The file.</param>
/// <param name="maxHeld">How many unpacked bytes may be kept in memory.</param>
/// <param name="maxStreamed">How many may pass by.</param>
/// <param name="maxSlow">How many may come out of slow decoders, beyond what their input accounts for.</param>
internal sealed class ReadBudget(
    string source, int maxHeld = Limits.DecompressedSize, long maxStreamed = Limits.StreamedSize, long maxSlow = Limits.SlowSize)
{
    /// <summary>Setting up a decoder costs about as much as decoding this many bytes.</summary>
    private const int CostOfDecoder = 64 << 10;

    private long visited, unpacked, slowExcess, setUpCost;
    private int held, members, depth;

    /// <summary>Goes one layer in. Tables may name the same bytes again and again, so each visit counts.</summary>
    public void Enter(int size)
    {
        visited += size;
        Ensure(depth <= Limits.Nesting, $"more than {Limits.Nesting} layers of archives and compression");
        Ensure(visited <= maxStreamed, $"more than {ByteSize.Format(maxStreamed)} in all its members");
        depth++;
    }

    public void Leave() => depth--;

    public void CountMember()
    {
        if (++members > Limits.Members)
        {
            throw Exceeded($"more than {Limits.Members} members");
        }
    }

    public void CountUnpacked(int size)
    {
        unpacked += size;
        if (unpacked > maxStreamed)
        {
            throw Exceeded($"more than {ByteSize.Format(maxStreamed)} once decompressed");
        }
    }

    /// <summary>Counts a slow decoder's step, so that a bomb is refused long before the limit for other formats.</summary>
    public void CountSlow(long packedSize, int unpackedSize)
    {
        slowExcess += unpackedSize - (packedSize * Limits.SlowRatio);
        if (slowExcess > maxSlow)
        {
            throw Exceeded($"more than {ByteSize.Format(maxSlow)} and {Limits.SlowRatio} times its size once decompressed");
        }
    }

    /// <summary>Counts a decoder's working memory, so that a run of empty streams is refused as soon as a large one.</summary>
    public void CountDecoder(long workingMemory = 0)
    {
        setUpCost += CostOfDecoder + workingMemory;
        Ensure(setUpCost <= Limits.StreamedSize / 2, "too many compressed blocks");
    }

    /// <summary>Takes bytes into memory, up to a length or the end.</summary>
    public ReadOnlyMemory<byte> Hold(ByteReader input, long length = long.MaxValue)
    {
        if (input.Whole is not null)
        {
            return input.Take((int)Math.Min(length, int.MaxValue));
        }

        int room = maxHeld - held;
        if ((length <= room ? input.Take((int)length) : GrowingBuffer.ReadToEnd(input, room)) is not { } bytes)
        {
            throw Exceeded($"more than {ByteSize.Format(maxHeld)} once decompressed");
        }

        held += bytes.Length;
        return bytes;
    }

    private void Ensure(bool isWithinLimit, string summary)
    {
        if (!isWithinLimit)
        {
            throw Exceeded(summary);
        }
    }

    private PreBootException Exceeded(string summary) => new(FileFindings.OverLimit(source, summary));
}
