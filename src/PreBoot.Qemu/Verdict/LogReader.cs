using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Reads a guest's serial log up to what ends the run. The supervisor and the bridge both call it.</summary>
/// <param name="log">The log.</param>
/// <param name="guest">Knows what its lines mean.</param>
/// <param name="options">For the line that the user awaits.</param>
/// <param name="progress">Gets the remarks.</param>
/// <param name="hasEvents">Whether a good end of the boot is only the start of the events.</param>
internal sealed class LogReader(SerialLog log, Guest guest, QemuOptions options, BootProgress progress, bool hasEvents)
{
    private const int MaxRemarks = 2000;

    private readonly Lock reading = new();
    private Ending? ending;

    /// <summary>How the boot ended, if the run goes on with events.</summary>
    public Ending? BootEnding { get; private set; }

    /// <summary>How many bytes have been read.</summary>
    public int Length => log.Length;

    /// <summary>Reads the lines that are new.</summary>
    public Ending? Read()
    {
        lock (reading)
        {
            log.Fetch();
            while (ending is null && log.TakeLine() is { } line)
            {
                Judge(line);
            }

            Conclude(progress.Conclusion);
            Conclude(log.IsFull ? new Ending(EndingKind.Failed, QemuFindings.LogFull(guest.Source, progress.LastLine)) : null);
            return ending;
        }
    }

    /// <summary>Reads the last line, though it has no end.</summary>
    public Ending? ReadRest()
    {
        lock (reading)
        {
            if (ending is null && log.TakeRest() is { Length: > 0 } rest)
            {
                Judge(rest);
            }

            return ending;
        }
    }

    public Ending? ReadSilence(TimeSpan length)
    {
        lock (reading)
        {
            // A prompt has no line end. It is matched only now, since a line that is still being written would match too soon.
            string prompt = log.UnfinishedLine;
            if (prompt.Length > 0 && IsAwaited(prompt))
            {
                return ReadRest();
            }

            if (BootEnding is null)
            {
                Conclude(guest.EndingInSilence(new Silence(length, prompt), progress));
            }

            return ending;
        }
    }

    private void Judge(string line)
    {
        if (guest.IsRemark(line) && progress.Remarks.Count < MaxRemarks)
        {
            progress.Remarks.Add(line);
        }

        Conclude(IsAwaited(line) ? new Ending(EndingKind.Matched) : guest.EndingAt(line, progress));
        progress.LastLine = string.IsNullOrWhiteSpace(line) ? progress.LastLine : line;
    }

    private void Conclude(Ending? reached)
    {
        if (hasEvents && reached is { IsGood: true })
        {
            BootEnding ??= reached;
        }
        else
        {
            ending ??= reached;
        }
    }

    private bool IsAwaited(string line)
    {
        try
        {
            return options.Until?.IsMatch(line) == true;
        }
        catch (RegexMatchTimeoutException)
        {
            throw new PreBootException(
                QemuFindings.BadPattern($"{options.Until}", "It backtracks without end on a line of the log."));
        }
    }
}
