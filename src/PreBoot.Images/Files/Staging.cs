using System.Runtime.InteropServices;

namespace PreBoot.Images;

/// <summary>
/// The one way to write files: each goes under a hidden name, and gets its own once all are on the disk. A symbolic link is thus
/// replaced, never written through. What is not committed is removed, on a signal too.
/// </summary>
/// <remarks>Every step may throw <see cref="ErrnoException"/>.</remarks>
internal sealed class Staging : IDisposable
{
    private const int BufferSize = 64 << 10;

    private static readonly PosixSignal[] EndingSignals =
        [PosixSignal.SIGHUP, PosixSignal.SIGINT, PosixSignal.SIGQUIT, PosixSignal.SIGTERM];

    private readonly Lock gate = new();
    private readonly PosixSignalRegistration[] registrations;
    private readonly Queue<(string Hidden, string Path)> files = [];
    private readonly Stack<string> folders = [];
    private bool isInterrupted;

    public Staging() =>
        registrations = Array.ConvertAll(EndingSignals, signal => PosixSignalRegistration.Create(signal, Abandon));

    /// <summary>Removes a file that could not be replaced.</summary>
    public static void Remove(string path) => ErrnoException.Translate(() => File.Delete(Resolve(path)));

    /// <summary>Makes a folder inside one that exists.</summary>
    public void CreateFolder(string path) => Step(() => folders.Push(Directory.CreateDirectory(Resolve(path)).FullName));

    /// <summary>Writes a file under its hidden name.</summary>
    /// <param name="path">The name that it is to have.</param>
    /// <param name="permissions">What it has from the start, less the umask. Null for the usual.</param>
    /// <param name="write">Writes the content.</param>
    /// <param name="ignoresUmask">Whether the permissions are to be exactly those.</param>
    public void Write(string path, UnixFileMode? permissions, Action<Stream> write, bool ignoresUmask = false)
    {
        FileStream? stream = null;
        Step(() =>
        {
            var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = BufferSize };
            if (!OperatingSystem.IsWindows())
            {
                options.UnixCreateMode = permissions;
            }

            string target = Resolve(path);
            string hidden = Path.Join(Path.GetDirectoryName(target), $".preboot-{Random.Shared.NextInt64():x16}.tmp");
            stream = new FileStream(hidden, options);
            files.Enqueue((hidden, target));
        });

        // This may take long, or wait for a pipe, so it is not a step that a signal has to wait for.
        ErrnoException.Translate(() =>
        {
            using FileStream file = stream!;
            if (ignoresUmask && permissions is { } exact && !OperatingSystem.IsWindows())
            {
                File.SetUnixFileMode(file.SafeFileHandle, exact);
            }

            write(file);
            file.Flush(flushToDisk: true);
        });
    }

    /// <summary>Gives every file its name.</summary>
    /// <param name="overwrite">Whether a file or link that has the name by now gives way.</param>
    public void Commit(bool overwrite) => Step(() =>
    {
        for (; files.TryPeek(out (string Hidden, string Path) file); files.Dequeue())
        {
            File.Move(file.Hidden, file.Path, overwrite);
        }

        folders.Clear();
    });

    /// <summary>Does something short that a signal must not cut in two.</summary>
    public void Step(Action step)
    {
        lock (gate)
        {
            if (!isInterrupted)
            {
                ErrnoException.Translate(step);
                return;
            }
        }

        // The signal is about to end the process, which sets the exit status. Only a host that traps it gets further.
        Thread.Sleep(TimeSpan.FromSeconds(2));
        throw new ErrnoException(Errno.EINTR);
    }

    public void Dispose()
    {
        RemoveLeftovers();
        Array.ForEach(registrations, registration => registration.Dispose());
    }

    // The runtime takes "link/.." for ".", and changes a working directory whose name is not UTF-8. The kernel does neither.
    private static string Resolve(string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            return Path.GetFullPath(path);
        }

        return Path.Join(PosixFolder.RealPath($"{OutputFile.FolderOf(path)}/"), Path.GetFileName(path));
    }

    private static void TryRemove(Action<string> remove, string path)
    {
        try
        {
            remove(path);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            // Someone else has put a file into the folder, or the failure that led here is the one to report.
        }
    }

    // The signal is not cancelled, so it takes its usual course afterwards.
    private void Abandon(PosixSignalContext context)
    {
        lock (gate)
        {
            isInterrupted = true;
            RemoveLeftovers();
        }
    }

    private void RemoveLeftovers()
    {
        lock (gate)
        {
            while (files.TryDequeue(out (string Hidden, string Path) file))
            {
                TryRemove(File.Delete, file.Hidden);
            }

            while (folders.TryPop(out string? folder))
            {
                TryRemove(Directory.Delete, folder);
            }
        }
    }
}
