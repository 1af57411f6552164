using System.Diagnostics;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A running QEMU, which ends when this is disposed. Its standard input and output are free for the GDB stub.</summary>
internal sealed class QemuProcess : IDisposable
{
    private const int SignalBase = 128, LastSignal = 31;

    private readonly Process process;
    private readonly Task<QemuErrors> errors;
    private readonly string programName;
    private readonly bool hasExitDevice;

    /// <exception cref="PreBootException">The program cannot be run.</exception>
    public QemuProcess(QemuProgram program, IReadOnlyList<string> arguments)
    {
        hasExitDevice = arguments.Any(word => word.StartsWith(DebugExit.DeviceName, StringComparison.Ordinal));
        process = QemuProgram.Start([.. program.Prefix, program.Path, .. arguments]);
        programName = Path.GetFileName(program.Path);
        errors = Task.Run(() => QemuErrors.ReadAsync(process.StandardError));
    }

    public Stream Input => process.StandardInput.BaseStream;

    public Stream Output => process.StandardOutput.BaseStream;

    public bool HasExited => process.HasExited;

    /// <summary>Once it has ended: whether a signal ended it.</summary>
    public bool WasSignalled => Signal is not null || errors.Result.TellOfSignal;

    private int? Signal => process.ExitCode - SignalBase is > 0 and <= LastSignal and int number ? number : null;

    /// <summary>Once it has ended: null if the guest powered off or reset the machine, or else the guest's exit code.</summary>
    /// <exception cref="PreBootException">It was not the guest that ended it.</exception>
    public uint? GuestExitCode()
    {
        int status = process.ExitCode;
        string message = errors.Result.ToString();
        if (WasSignalled)
        {
            throw new PreBootException(QemuFindings.QemuKilled(Signal, message));
        }

        if (status == 0)
        {
            return null;
        }

        if (hasExitDevice && !errors.Result.HaveComplaintOf(programName) && DebugExit.CodeOf(status) is { } code)
        {
            return code;
        }

        throw new PreBootException(QemuFindings.QemuFailed(message.Length > 0 ? message : $"Its exit status was {status}."));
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
}
