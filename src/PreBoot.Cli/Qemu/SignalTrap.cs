using System.Runtime.InteropServices;

namespace PreBoot.Cli;

/// <summary>Turns Ctrl-C and its kin into a cancellation, so that a child process can be ended first.</summary>
internal sealed class SignalTrap : IDisposable
{
    private static readonly (PosixSignal Signal, int Number)[] Signals =
        [(PosixSignal.SIGHUP, 1), (PosixSignal.SIGINT, 2), (PosixSignal.SIGQUIT, 3), (PosixSignal.SIGTERM, 15)];

    private readonly CancellationTokenSource source = new();
    private readonly PosixSignalRegistration[] registrations;

    public SignalTrap() => registrations = Array.ConvertAll(Signals, each => Trap(each.Signal, each.Number));

    public CancellationToken Token => source.Token;

    /// <summary>The signal that came.</summary>
    public PosixSignal Signal { get; private set; }

    /// <summary>What a shell reports for a program that the signal ended.</summary>
    public int ExitStatus { get; private set; }

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        source.Dispose();
    }

    private PosixSignalRegistration Trap(PosixSignal signal, int number) => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        (Signal, ExitStatus) = (signal, 128 + number);
        source.Cancel();
    });
}
