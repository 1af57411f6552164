namespace PreBoot.X86;

/// <summary>A moment in one processor's writes, with all that it had seen of the others' by then: a vector clock.</summary>
/// <param name="Processor">The processor's number.</param>
/// <param name="Count">How many shared writes it had made.</param>
/// <param name="Seen">For each processor, how many of its writes came before. It never changes.</param>
internal readonly record struct Moment(int Processor, int Count, int[] Seen);

/// <summary>Which writes of other processors are sure to come before what one processor does next.</summary>
internal sealed class WriteOrder(int processor)
{
    private const int RecentReadCount = 8;

    private readonly ulong[] recentReads = new ulong[RecentReadCount];
    private int reads;
    private int[] seen = [];

    /// <summary>How many shared writes it has made.</summary>
    public int Count { get; set; }

    /// <summary>That number when a SIPI last started it.</summary>
    public int CountAtStartup { get; set; }

    /// <summary>That number after its last write that changed memory without a lock.</summary>
    public int CountAtPlainChange { get; set; }

    public Moment Now => new(processor, Count, seen);

    public int SeenOf(int other) => other >= 0 && other < seen.Length ? seen[other] : 0;

    public bool IsAfter(in Moment moment) => moment.Processor == processor || SeenOf(moment.Processor) >= moment.Count;

    /// <summary>From now on it comes after a moment, and after all that came before that.</summary>
    public void Follow(in Moment moment)
    {
        if (IsAfter(moment) && HasSeen(moment.Seen))
        {
            return;
        }

        int[] joined = new int[Math.Max(Math.Max(seen.Length, moment.Seen.Length), moment.Processor + 1)];
        seen.CopyTo(joined, 0);
        for (int other = 0; other < moment.Seen.Length; other++)
        {
            joined[other] = Math.Max(joined[other], moment.Seen[other]);
        }

        if (moment.Processor >= 0)
        {
            joined[moment.Processor] = Math.Max(joined[moment.Processor], moment.Count);
        }

        seen = joined;
    }

    public void NoteRead(ulong address) => recentReads[reads++ & (RecentReadCount - 1)] = address;

    public bool HasJustRead(ulong address) => recentReads.Contains(address);

    private bool HasSeen(int[] counts)
    {
        for (int other = 0; other < counts.Length; other++)
        {
            if (other != processor && counts[other] > SeenOf(other))
            {
                return false;
            }
        }

        return true;
    }
}
