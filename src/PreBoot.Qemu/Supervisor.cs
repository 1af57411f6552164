using System.Diagnostics;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>What runs beside the supervisor in a bridged boot.</summary>
/// <param name="Bridge">Serves the guest.</param>
/// <param name="Events">Follow the boot, if there are any.</param>
/// <param name="Prepare">Sets the first traps.</param>
internal sealed record BridgeWork(MsrBridge Bridge, EventDriver? Events, Action Prepare);

/// <summary>Watches a running QEMU until the boot is over, one way or another, and then ends it.</summary>
internal sealed class Supervisor(
    QemuProcess qemu, BridgeWork? work, Guest guest, QemuOptions options, GuestLogs logs, BootProgress progress)
{
    public static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>How long something that should be immediate is given on a busy host.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    private readonly LogReader reader = new(logs.Serial, guest, options, progress, hasEvents: work?.Events is not null);
    private readonly QuietClock quiet = new(() => progress.GuestTime);
    private readonly Stopwatch sinceRoomCheck = Stopwatch.StartNew();
    private Task<IReadOnlyList<ulong>> serving = Task.FromResult<IReadOnlyList<ulong>>([]);
    private Task? driving;

    /// <exception cref="PreBootException">QEMU failed, the temporary folder is full, or the guest has too many sites.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public Ending AwaitEnding(CancellationToken cancellation)
    {
        using var over = new CancellationTokenSource();
        if (work is not null)
        {
            serving = OnOwnThread(() => work.Bridge.Serve(work.Prepare, IsOver));
        }

        try
        {
            Ending ending = Watch(cancellation, over.Token);
            if (ending.Kind is not (EndingKind.Reported or EndingKind.Matched))
            {
                ScratchFiles.EnsureRoom();
            }

            return ending;
        }
        finally
        {
            // The machine is the bridge's until its thread ends.
            over.Cancel();
            qemu.Kill();
            Task.WaitAny([Task.WhenAll(serving, driving ?? serving)], CancellationToken.None);
        }
    }

    private static Task<T> OnOwnThread<T>(Func<T> run) =>
        Task.Factory.StartNew(run, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private static void ThrowIfFailed(Task? task)
    {
        if (task?.Exception?.InnerException is GdbProtocolException exception)
        {
            throw new PreBootException(QemuFindings.StubMisbehaved(exception.Message));
        }

        // A broken connection is QEMU's end, and how it ended says more.
        if (task?.Exception?.InnerException is not (null or IOException))
        {
            task.GetAwaiter().GetResult();
        }
    }

    private bool IsOver() => logs.Exit.Code is not null || reader.Read() is not null;

    private Ending Watch(CancellationToken cancellation, CancellationToken over)
    {
        var running = Stopwatch.StartNew();
        while (true)
        {
            ThrowIfFailed(serving);
            ThrowIfFailed(driving);
            if (Poll(cancellation) is { } ending)
            {
                return ending;
            }

            if (running.Elapsed >= options.Timeout)
            {
                return reader.ReadRest() ?? AtDeadline();
            }

            if (reader.BootEnding is not null)
            {
                driving ??= OnOwnThread(() =>
                {
                    work!.Events!.Run(over);
                    return true;
                });
            }

            cancellation.WaitHandle.WaitOne(PollInterval);
            cancellation.ThrowIfCancellationRequested();
        }
    }

    private Ending? Poll(CancellationToken cancellation)
    {
        // Before the log is read, so that nothing written before the exit is missed.
        bool hasExited = qemu.HasExited;
        uint? exitCode = logs.Exit.Code;
        if (reader.Read() is { } ending)
        {
            return ending;
        }

        if (exitCode is not null)
        {
            return AtGuestsExit(exitCode);
        }

        if (hasExited)
        {
            return AtQemusExit(cancellation);
        }

        if (driving?.IsCompletedSuccessfully == true)
        {
            return reader.BootEnding;
        }

        TimeSpan silence = quiet.Since(reader.Length + progress.Accesses.Count);
        return silence >= Silence.Short ? InSilence(silence) : null;
    }

    private Ending? InSilence(TimeSpan length)
    {
        if (sinceRoomCheck.Elapsed >= Silence.Short)
        {
            ScratchFiles.EnsureRoom();
            sinceRoomCheck.Restart();
        }

        return reader.ReadSilence(length);
    }

    private Ending AtQemusExit(CancellationToken cancellation)
    {
        // Ctrl-C reaches QEMU too, and perhaps first.
        if (qemu.WasSignalled && cancellation.WaitHandle.WaitOne(Grace))
        {
            throw new OperationCanceledException(cancellation);
        }

        ScratchFiles.EnsureRoom();
        uint? exitCode = qemu.GuestExitCode();
        if (work is { Bridge.HasAttached: false })
        {
            throw new PreBootException(QemuFindings.StubMisbehaved("The program ended without having answered."));
        }

        if (!logs.ShowPowerOn)
        {
            throw new PreBootException(QemuFindings.QemuFailed("It ended without having started the guest."));
        }

        if (!logs.ShowTripleFault)
        {
            return AtGuestsExit(exitCode);
        }

        GuestAccess? last = progress.Accesses.LastOrDefault();
        return reader.ReadRest()
            ?? new Ending(EndingKind.TripleFault, QemuFindings.TripleFault(guest.Source, progress.LastLine, last));
    }

    private Ending AtGuestsExit(uint? exitCode)
    {
        if (reader.ReadRest() is { } ending)
        {
            return ending;
        }

        Ending own = reader.BootEnding is null ? guest.EndingAtExit(exitCode, progress) : new Ending(EndingKind.Exited);
        if (own.IsGood && work?.Events?.Unfinished is { } unfinished)
        {
            return new Ending(EndingKind.Failed, unfinished);
        }

        return own.IsGood && reader.BootEnding is null && options.Until is { } until
            ? new Ending(EndingKind.Failed, QemuFindings.EndedEarly(guest.Source, $"a line matched {until}", progress.LastLine))
            : own;
    }

    private Ending AtDeadline()
    {
        if (reader.BootEnding is not null && work?.Events?.Unfinished is { } unfinished)
        {
            return new Ending(EndingKind.TimedOut, unfinished);
        }

        // The request is repeated, since it is lost while the bridge holds the guest.
        for (var waiting = Stopwatch.StartNew(); !serving.IsCompleted && waiting.Elapsed < Grace; Thread.Sleep(PollInterval))
        {
            work?.Bridge.Halt();
        }

        IReadOnlyList<ulong> places = serving.IsCompletedSuccessfully ? serving.Result : [];
        return new Ending(EndingKind.TimedOut, QemuFindings.TimedOut(guest.Source, options, progress.LastLine, places));
    }
}
