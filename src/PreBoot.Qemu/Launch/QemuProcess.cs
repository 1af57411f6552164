using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A running QEMU, which ends when this is disposed. Its standard input and output are free for the GDB stub.</summary>
internal sealed class QemuProcess : IDisposable
{
    public const string DefaultProgram = "qemu-system-x86_64";

    private const int MaxMessageLength = 4096;

    // The odd statuses that stand for a signal, and not for a guest's exit code.
    private const int BusError = 128 + 7, Killed = 128 + 9, SegmentationFault = 128 + 11, Terminated = 128 + 15;

    private readonly Process process;
    private readonly Task<string> messages;

    /// <exception cref="PreBootException">The program is missing, or cannot be run.</exception>
    public QemuProcess(string program, IEnumerable<string> arguments)
    {
        string[] command = [.. KillWithParent(), Locate(program), .. arguments];
        try
        {
            process = Start(command);
        }
        catch (Win32Exception exception)
        {
            throw new PreBootException(QemuFindings.QemuFailed(exception.Message));
        }

        messages = Task.Run(() => ReadStartAsync(process.StandardError));
    }

    public Stream Input => process.StandardInput.BaseStream;

    public Stream Output => process.StandardOutput.BaseStream;

    /// <summary>Null while it runs.</summary>
    public int? ExitStatus => process.HasExited ? process.ExitCode : null;

    /// <summary>Whether a signal ended it. One that it can catch leaves status 0, and a message.</summary>
    public bool WasSignalled =>
        ExitStatus is BusError or Killed or SegmentationFault or Terminated
        || (ExitStatus == 0 && Errors.Contains("terminating on signal", StringComparison.Ordinal));

    /// <summary>What it wrote to standard error before it ended, on one line. The one about "topoext" ends a warning.</summary>
    private string Errors => string.Join(' ', messages.Result
        .Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
        .Where(line => !line.Contains(": warning: ", StringComparison.Ordinal))
        .Where(line => !line.Contains("topoext", StringComparison.Ordinal)));

    /// <summary>The full path of a program, searched as a shell would.</summary>
    /// <exception cref="PreBootException">There is none.</exception>
    public static string Locate(string program) =>
        (OperatingSystem.IsLinux() ? Find(program) : throw new PreBootException(QemuFindings.NotLinux()))
        ?? throw new PreBootException(QemuFindings.QemuMissing(program));

    /// <summary>Once it has ended, tells its own failures from a guest's exit codes, which share their statuses.</summary>
    /// <exception cref="PreBootException">It was not the guest that ended it.</exception>
    public void ThrowIfFailed()
    {
        int status = process.ExitCode;
        bool byGuest = status == 0 || DebugExit.CodeOf(status) switch
        {
            DebugExit.Pass or DebugExit.Fail => true,
            null => false,
            _ => Errors.Length == 0,
        };
        if (WasSignalled || !byGuest)
        {
            throw new PreBootException(QemuFindings.QemuFailed(Errors.Length > 0 ? Errors : $"Its exit status was {status}."));
        }
    }

    public void Kill()
    {
        // The whole tree, since the program may be a script around QEMU.
        process.Kill(entireProcessTree: true);
        process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        process.Dispose();
    }

    private static string? Find(string program) =>
        (program.Contains('/', StringComparison.Ordinal)
            ? [program]
            : (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':', StringSplitOptions.RemoveEmptyEntries)
                .Select(folder => Path.Join(folder, program)))
        .Where(File.Exists)
        .Select(Path.GetFullPath)
        .FirstOrDefault();

    /// <summary>
    /// A prefix that has the kernel end QEMU even if this process is killed outright, where util-linux is new enough to offer it.
    /// The kernel watches the thread that starts QEMU, so that thread must outlast the run.
    /// </summary>
    private static string[] KillWithParent()
    {
        if (Find("setpriv") is not { } setpriv)
        {
            return [];
        }

        string[] prefix = [setpriv, "--pdeathsig", "KILL"];
        using Process trial = Start([.. prefix, setpriv, "--version"]);
        trial.WaitForExit();
        return trial.ExitCode == 0 ? prefix : [];
    }

    private static Process Start(string[] command) => Process.Start(new ProcessStartInfo(command[0], command[1..])
    {
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        RedirectStandardError = true,
    })!;

    /// <summary>Keeps the start and drains the rest, so that QEMU never blocks on the pipe.</summary>
    private static async Task<string> ReadStartAsync(StreamReader reader)
    {
        var text = new StringBuilder();
        char[] buffer = new char[MaxMessageLength];
        while (await reader.ReadAsync(buffer) is > 0 and int length)
        {
            text.Append(buffer, 0, Math.Min(length, MaxMessageLength - text.Length));
        }

        return text.ToString();
    }
}
