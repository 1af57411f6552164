using System.Runtime.InteropServices;

namespace PreBoot.Images;

// What running a child process takes beyond .NET's own means.
internal static partial class Libc
{
    private const int UnixSockets = 1, StreamSocket = 1;
    private const int ChildSignal = 17, FileSizeSignal = 25, DefaultAction = 0, IgnoreAction = 1;
    private const int ReplaceMask = 2, SignalSetSize = 128;

    /// <summary>Two sockets that lead to each other. A child process inherits them.</summary>
    /// <exception cref="ErrnoException">The process has too many files open.</exception>
    public static (int First, int Second) ConnectedSockets()
    {
        Span<int> pair = stackalloc int[2];
        Check(SocketPair(UnixSockets, StreamSocket, protocol: 0, pair));
        return (pair[0], pair[1]);
    }

    /// <summary>
    /// Undoes what daemons and test harnesses pass on: an ignored SIGCHLD, with which .NET waits for a child for ever, and
    /// blocked signals. The runtime looks at them once, so call it before anything uses the console or starts a process.
    /// </summary>
    public static void RestoreSignals()
    {
        _ = SetSignalAction(ChildSignal, DefaultAction);
        _ = SetSignalMask(ReplaceMask, stackalloc byte[SignalSetSize], previous: 0);
    }

    /// <summary>Makes a write past the limit on a file's size fail, as on a full disk, here and in child processes.</summary>
    public static void IgnoreFileSizeSignal() => _ = SetSignalAction(FileSizeSignal, IgnoreAction);

    [LibraryImport(Library, EntryPoint = "socketpair", SetLastError = true)]
    private static partial int SocketPair(int domain, int type, int protocol, Span<int> pair);

    [LibraryImport(Library, EntryPoint = "signal")]
    private static partial nint SetSignalAction(int signal, nint action);

    [LibraryImport(Library, EntryPoint = "sigprocmask")]
    private static partial int SetSignalMask(int how, ReadOnlySpan<byte> signals, nint previous);
}
