using System.Diagnostics;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A running QEMU, which ends when this is disposed. Its standard input and output are free for the GDB stub.</summary>
internal sealed class QemuProcess : IDisposable
{
    private const int MaxMessageLength = 4096;
    private const int SignalBase = 128, LastSignal = 31;

    private readonly Process process;
    private readonly Task<string> messages;
    private readonly bool hasExitDevice;

    /// <exception cref="PreBootException">The program cannot be run.</exception>
    public QemuProcess(QemuProgram program, IReadOnlyList<string> arguments)
    {
        hasExitDevice = arguments.Any(word => word.StartsWith(DebugExit.DeviceName, StringComparison.Ordinal));
        process = QemuProgram.Start([.. program.Prefix, program.Path, .. arguments]);
        messages = Task.Run(() => ReadStartAsync(process.StandardError));
    }

    public Stream Input => process.StandardInput.BaseStream;

    public Stream Output => process.StandardOutput.BaseStream;

    public bool HasExited => process.HasExited;

    /// <summary>Once it has ended: whether a signal ended it. One that it can catch leaves status 0, and a message.</summary>
    public bool WasSignalled => Signal is not null || Errors.Contains("terminating on signal", StringComparison.Ordinal);

    private int? Signal => process.ExitCode - SignalBase is > 0 and <= LastSignal and int number ? number : null;

    /// <summary>What it wrote to standard error, without its warnings. Only their first lines are marked as such.</summary>
    private IEnumerable<string> ErrorLines => messages.Result
        .Split('\n', StringSplitOptions.RemoveEmptyEntries)
        .Where(line => !line.Contains("warning: ", StringComparison.OrdinalIgnoreCase) && !char.IsWhiteSpace(line[0]))
        .Where(line => !line.Contains("topoext", StringComparison.Ordinal));

    private string Errors => string.Join(' ', ErrorLines);

    /// <summary>QEMU signs what it gives up for. Hints and the chatter of devices come unsigned.</summary>
    private bool HasComplained => ErrorLines.Any(line => line.Split(' ')[0].Contains("qemu", StringComparison.OrdinalIgnoreCase));

    /// <summary>Once it has ended: null if the guest powered off or reset the machine, or else the guest's exit code.</summary>
    /// <exception cref="PreBootException">It was not the guest that ended it.</exception>
    public uint? GuestExitCode()
    {
        int status = process.ExitCode;
        if (WasSignalled)
        {
            throw new PreBootException(QemuFindings.QemuKilled(Signal, Errors));
        }

        if (status == 0)
        {
            return null;
        }

        if (hasExitDevice && !HasComplained && DebugExit.CodeOf(status) is { } code)
        {
            return code;
        }

        throw new PreBootException(QemuFindings.QemuFailed(Errors.Length > 0 ? Errors : $"Its exit status was {status}."));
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
