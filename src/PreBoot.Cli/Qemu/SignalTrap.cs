using System.Runtime.InteropServices;

namespace PreBoot.Cli;

/// <summary>Turns Ctrl-C and its kin into a cancellation, so that a child process can be ended first.</summary>
internal sealed class SignalTrap : IDisposable
{
    /// <summary>Those with which users, batch systems and limits end a job, by Linux's numbers.</summary>
    private static readonly (string Name, int Number)[] Signals =
    [
        ("SIGHUP", 1), ("SIGINT", 2), ("SIGQUIT", 3), ("SIGUSR1", 10), ("SIGUSR2", 12), ("SIGALRM", 14), ("SIGTERM", 15),
        ("SIGXCPU", 24),
    ];

    private readonly CancellationTokenSource source = new();
    private readonly PosixSignalRegistration[] registrations;

    public SignalTrap() =>
        registrations = OperatingSystem.IsLinux() ? Array.ConvertAll(Signals, each => Trap(each.Name, each.Number)) : [];

    public CancellationToken Token => source.Token;

    /// <summary>The signal that came.</summary>
    public string Signal { get; private set; } = "";

    /// <summary>What a shell reports for a program that the signal ended.</summary>
    public int ExitStatus { get; private set; }

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        source.Dispose();
    }

    private PosixSignalRegistration Trap(string name, int number) =>
        PosixSignalRegistration.Create((PosixSignal)number, context =>
        {
            context.Cancel = true;
            (Signal, ExitStatus) = (name, 128 + number);
            source.Cancel();
        });
}
