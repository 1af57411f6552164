using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>
/// Shortens a loop that polls a clock or a device: between two readings the processor sleeps for a share of the time that it
/// has waited so far. A delay of any length then takes some dozen rounds, and ends late by no more than that share.
/// </summary>
/// <remarks>
/// A loop that works through a buffer may read the clock too, for a time stamp or a deadline, and must not be slowed. So before
/// the sleeps grow long, two rounds are watched: those of a wait touch the same addresses.
/// </remarks>
internal sealed class TimedWait(Core cpu)
{
    // Where a timeout elsewhere could depend on it, the share is small.
    private const int ShareAlone = 2, ShareAmongOthers = 8;

    // After this many readings, it is one long wait made of short delays.
    private const int ManyReadings = 1000;

    // The rounds that are watched, and how many accesses of each.
    private const int FirstWatched = 8, SecondWatched = 9, MaxAccesses = 1024;

    // A site that no call stack adds up to, for a loop that the spin detector has found.
    private const ulong PollSite = 1;

    // The ACPI timer wraps in 4.7 s, and code tells the direction by half of that.
    private static readonly TimeSpan LongestSleep = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan ShortestSleepOfMany = TimeSpan.FromMicroseconds(16);

    private ulong site;
    private VirtualTime start;
    private int readings;
    private int rounds;
    private int accessesLeft;
    private ulong footprint, firstFootprint;

    /// <summary>Whether it is watching a round, and must hear of every access to memory.</summary>
    public bool IsWatching => accessesLeft > 0;

    /// <summary>For how long the processor is to sleep, when it stops for that.</summary>
    public TimeSpan Sleep { get; private set; }

    /// <summary>A delay reads the clock once before its loop, from another place, which tells one from the next.</summary>
    public void NoteClockRead()
    {
        ulong here = cpu.InstructionAddress;
        foreach (GuestStack.Frame frame in cpu.Stack is { } stack ? stack.Frames : [])
        {
            here = Mix(here, frame.ReturnAddress);
        }

        Note(here);
    }

    public void NotePoll() => Note(PollSite);

    public void End() => (site, readings) = (0, 0);

    public void NoteAccess(ulong address)
    {
        if (IsWatching)
        {
            footprint = Mix(footprint, address);
            Watch(accessesLeft - 1);
        }
    }

    private static ulong Mix(ulong hash, ulong address) => (hash * 0x9E37_79B9_7F4A_7C15) + address;

    private void Watch(int accesses)
    {
        accessesLeft = accesses;
        cpu.RefreshDirectRange();
    }

    private void Note(ulong here)
    {
        Scheduler scheduler = cpu.Processor.Machine.Scheduler;
        if (here == site && rounds == SecondWatched && footprint != firstFootprint)
        {
            End();
        }

        if (here != site)
        {
            (site, start, rounds) = (here, scheduler.Now, 0);
        }

        rounds++;
        (firstFootprint, footprint) = (footprint, 0);
        Watch(rounds is FirstWatched or SecondWatched ? MaxAccesses : 0);

        TimeSpan waited = scheduler.Now - start;
        if (waited > Scheduler.MaxSpin)
        {
            throw cpu.Crash(CodeFindings.EndlessWait(Scheduler.MaxSpin));
        }

        TimeSpan shortest = ++readings > ManyReadings ? ShortestSleepOfMany : Timing.ShortestPause;
        long share = waited.Ticks / (scheduler.IsAlone ? ShareAlone : ShareAmongOthers);
        Sleep = TimeSpan.FromTicks(Math.Clamp(share, shortest.Ticks, LongestSleep.Ticks));
        cpu.Stop(StopReason.Sleeps);
    }
}
