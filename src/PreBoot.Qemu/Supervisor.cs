using System.Diagnostics;
using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>Watches a running QEMU until the boot is over, one way or another, and then ends it.</summary>
internal sealed class Supervisor(
    QemuProcess qemu,
    MsrBridge? bridge,
    Guest guest,
    QemuOptions options,
    SerialLog log,
    BootProgress progress,
    ScratchFile resetLog)
{
    private const int MaxRemarks = 2000;

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>A guest that has neither written nor touched the MSRs for this long is waiting for something.</summary>
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(2);

    /// <summary>How long something that should be immediate is given on a busy host.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    /// <summary>Guards the log and the progress, which the bridge's thread reads on as well.</summary>
    private readonly Lock reading = new();

    private Ending? endingInLog;

    /// <param name="sites">The search for the guest's sites; null in a plain boot.</param>
    /// <param name="cancellation">Ends the boot.</param>
    /// <exception cref="PreBootException">QEMU failed, or the search did.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public Ending AwaitEnding(Task<MsrSites>? sites, CancellationToken cancellation)
    {
        Task<IReadOnlyList<ulong>> serving = bridge is null || sites is null
            ? Task.FromResult<IReadOnlyList<ulong>>([])
            : Task.Factory.StartNew(
                () => bridge.Serve(sites, guest.WakeRange, isOver: () => ReadLines() is not null),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default);
        try
        {
            return sites?.WaitAsync(cancellation).GetAwaiter().GetResult() is { MayLoad: false }
                ? new Ending(EndingKind.NoLoader, QemuFindings.NoLoader(guest, progress.Vendor))
                : Watch(serving, cancellation);
        }
        finally
        {
            // The machine is the bridge's until its thread ends.
            qemu.Kill();
            Task.WaitAny([serving], CancellationToken.None);
        }
    }

    private Ending Watch(Task<IReadOnlyList<ulong>> serving, CancellationToken cancellation)
    {
        var running = Stopwatch.StartNew();
        var silent = Stopwatch.StartNew();
        (int, int) activity = default;
        while (true)
        {
            // Before the log is read, so that nothing written before the exit is missed.
            int? status = qemu.ExitStatus;
            ThrowIfFailed(serving);
            Ending? ending;
            lock (reading)
            {
                ending = ReadLines();
                if (activity != (log.Length, progress.Accesses.Count))
                {
                    activity = (log.Length, progress.Accesses.Count);
                    silent.Restart();
                }

                ending ??= (status is { } exited ? AtExit(exited, cancellation) : null)
                    ?? (silent.Elapsed >= Silence ? InSilence() : null)
                    ?? (log.IsFull ? new Ending(EndingKind.Failed, QemuFindings.LogFull(guest.Source, progress.LastLine)) : null)
                    ?? (running.Elapsed >= options.Timeout ? ReadRest() : null);
            }

            ending ??= running.Elapsed >= options.Timeout ? AtDeadline(serving) : null;
            if (ending is not null)
            {
                return ending;
            }

            cancellation.WaitHandle.WaitOne(PollInterval);
            cancellation.ThrowIfCancellationRequested();
        }
    }

    private static void ThrowIfFailed(Task serving)
    {
        if (serving.Exception?.InnerException is GdbProtocolException exception)
        {
            throw new PreBootException(QemuFindings.StubMisbehaved(exception.Message));
        }

        if (serving.IsFaulted)
        {
            serving.GetAwaiter().GetResult();
        }
    }

    /// <summary>Reads what is new in the log, up to a line that ends the boot.</summary>
    private Ending? ReadLines()
    {
        lock (reading)
        {
            log.Fetch();
            while (endingInLog is null && log.TakeLine() is { } line)
            {
                endingInLog = Read(line);
            }

            return endingInLog;
        }
    }

    private Ending? ReadRest() => log.TakeRest() is { Length: > 0 } rest ? Read(rest) : null;

    private Ending? Read(string line)
    {
        if (guest.IsRemark(line) && progress.Remarks.Count < MaxRemarks)
        {
            progress.Remarks.Add(line);
        }

        Ending? ending = IsAwaited(line) ? new Ending(EndingKind.Matched) : guest.EndingAt(line, progress);
        progress.LastLine = string.IsNullOrWhiteSpace(line) ? progress.LastLine : line;
        return ending;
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

    // A prompt has no line end. It is matched only now, since a line that is still being written would match too soon.
    private Ending? InSilence() =>
        log.UnfinishedLine is { Length: > 0 } prompt && IsAwaited(prompt) ? ReadRest() : guest.EndingInSilence(progress);

    private Ending AtExit(int status, CancellationToken cancellation)
    {
        // Ctrl-C reaches QEMU too, and perhaps first.
        if (qemu.WasSignalled && cancellation.WaitHandle.WaitOne(Grace))
        {
            throw new OperationCanceledException(cancellation);
        }

        qemu.ThrowIfFailed();
        if (bridge is { HasAttached: false })
        {
            throw new PreBootException(QemuFindings.StubMisbehaved("The program ended without having answered."));
        }

        if (ReadRest() is { } ending)
        {
            return ending;
        }

        if (resetLog.ReadTail(maxLength: 1 << 16).IndexOf("Triple fault"u8) >= 0)
        {
            GuestAccess? last = progress.Accesses.LastOrDefault();
            return new Ending(EndingKind.TripleFault, QemuFindings.TripleFault(guest.Source, progress.LastLine, last));
        }

        Ending own = guest.EndingAtExit(DebugExit.CodeOf(status), progress);
        return own.Finding is null && options.Until is { } until
            ? new Ending(EndingKind.Failed, QemuFindings.EndedEarly(guest.Source, $"a line matched {until}", progress.LastLine))
            : own;
    }

    private Ending AtDeadline(Task<IReadOnlyList<ulong>> serving)
    {
        bridge?.Halt();
        IReadOnlyList<ulong> places = Task.WaitAny([serving], Grace) == 0 && serving.IsCompletedSuccessfully
            ? serving.Result
            : [];
        return new Ending(EndingKind.TimedOut, QemuFindings.TimedOut(guest.Source, options, progress.LastLine, places));
    }
}
